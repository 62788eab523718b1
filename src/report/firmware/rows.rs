//! A schedule as one flat table, which the C header and the CSV both are.

use std::io;

use super::Crate;
use crate::generate::Runnable;
use crate::kernel::Span;
use crate::report::CsvWriter;
use crate::schedulers::{Body, Periodic};

pub struct Row<'a> {
    pub name: &'a str,
    pub identifier: &'a str,
    pub body: &'a Body,
    pub role: Role,
    /// The number and the name of the phase, for a task that a tick releases.
    pub phase: Option<(usize, &'a str)>,
    /// The period and the offset in ticks, for a task that a tick releases.
    pub ticks: Option<[u32; 2]>,
    pub period: Span,
    pub offset: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Cooperative,
    Preempting,
    Handler,
}

impl Role {
    pub const ALL: [Self; 3] = [Self::Cooperative, Self::Preempting, Self::Handler];

    pub fn name(self) -> &'static str {
        match self {
            Self::Cooperative => "cooperative",
            Self::Preempting => "preempting",
            Self::Handler => "handler",
        }
    }
}

/// The cooperative tasks come first, in their order. A table has a row for each job of its major cycle.
pub fn rows<'a>(project: &'a Crate) -> Vec<Row<'a>> {
    let (schedule, names) = (project.firmware.schedule, &project.firmware.study.set.names);
    let row = |body: &'a Body, role, period, offset| {
        let (name, identifier) = (names[body.spec.task].as_str(), project.identifier(body.spec.task));
        Row { name, identifier, body, role, phase: None, ticks: None, period, offset }
    };
    let by_clock = |role| move |task: &'a Periodic| row(&task.body, role, task.period, task.offset);
    let mut rows = Vec::new();
    match schedule {
        Runnable::Ticked(schedule) => {
            for (number, phase) in schedule.phases.iter().enumerate() {
                let time = |ticks: u32| schedule.timebase.count.times(phase.tick, ticks.into());
                rows.extend(phase.tasks.iter().map(|task| Row {
                    phase: Some((number, &phase.name)),
                    ticks: Some([task.period, task.offset]),
                    ..row(&task.body, Role::Cooperative, time(task.period), time(task.offset))
                }));
            }
            rows.extend(schedule.preempting.iter().map(by_clock(Role::Preempting)));
        }
        Runnable::Table(table) => rows.extend(
            table
                .placements
                .iter()
                .map(|job| row(&table.tasks[job.task].body, Role::Cooperative, table.major_cycle, job.start)),
        ),
    }
    rows.extend(schedule.handlers().iter().map(by_clock(Role::Handler)));
    rows
}

pub fn csv(rows: &[Row]) -> io::Result<String> {
    let header = [
        "task",
        "identifier",
        "role",
        "phase",
        "period_ticks",
        "offset_ticks",
        "period_us",
        "offset_us",
        "wcet_us",
    ];
    let mut bytes = Vec::new();
    let mut csv = CsvWriter::new(&mut bytes, &header)?;
    for row in rows {
        csv.text(row.name)
            .text(row.identifier)
            .text(row.role.name())
            .text(row.phase.map_or("", |(_, name)| name));
        for which in 0..2 {
            csv.number(row.ticks.map(|ticks| f64::from(ticks[which])), 0);
        }
        for span in [row.period, row.offset, row.body.spec.wcet] {
            csv.number(span.micros(), 3);
        }
        csv.end_row()?;
    }
    csv.finish()?;
    String::from_utf8(bytes).map_err(io::Error::other)
}
