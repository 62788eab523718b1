//! The files of a generated crate. Those that are the same for every schedule are in `skeleton`.

mod header;
mod jobs;
mod main_loop;
mod rows;
mod schedule;
mod setup;
mod stubs;
mod syntax;

use std::io;

pub use setup::commands;

use crate::generate::Ownership::{Schedule, User};
use crate::generate::{File, Firmware, Identifiers, Ownership};
use crate::model::TaskIndex;

const NOTICE: &str = "Written by `flextt generate`. To change it, change the scenario and generate again.";

macro_rules! skeleton {
    ($($path:literal)*) => { [$(($path, include_str!(concat!("../../../skeleton/", $path)))),*] };
}

pub struct Crate<'a> {
    pub firmware: &'a Firmware<'a>,
    pub tasks: &'a Identifiers,
    pub phases: &'a Identifiers,
}

impl Crate<'_> {
    pub fn files(&self) -> io::Result<Vec<File>> {
        let rows = rows::rows(self);
        let stubs = stubs::all(self, &rows);
        let mut files = vec![
            file("src/schedule.rs", schedule::text(self), Schedule),
            file("src/tasks/mod.rs", stubs::modules(&stubs), Schedule),
            file("schedule.h", header::text(self, &rows), Schedule),
            file("schedule.csv", rows::csv(&rows)?, Schedule),
            file("src/app.rs", include_str!("../../../skeleton/src/app.rs"), User),
            file("rustfmt.toml", include_str!("../../../rustfmt.toml"), User),
        ];
        let support = skeleton!(
            "build.rs" "src/main.rs" "src/health.rs" "src/job.rs" "src/rehearsal.rs"
            "src/port/mod.rs" "src/port/abort.rs" "src/port/guardian.rs" "src/port/mask.rs"
        );
        files.extend(support.map(|(path, text)| file(path, text, User)));
        let of_chip = self.firmware.chip.module.iter().map(|(path, text)| (format!("src/chip/{path}"), text));
        let of_port = self
            .firmware
            .chip
            .port
            .module()
            .iter()
            .map(|(path, text)| (format!("src/port/timers/{path}"), text));
        let of_scheduler =
            flextt_sched::source::FILES.iter().map(|(path, text)| (format!("flextt-sched/{path}"), text));
        files.extend(of_chip.chain(of_port).chain(of_scheduler).map(|(path, &text)| file(path, text, User)));
        files.extend(setup::files(self.firmware).into_iter().chain(stubs::files(&stubs)));
        Ok(files)
    }

    fn identifier(&self, task: TaskIndex) -> &str {
        self.tasks.of(&self.firmware.study.set.names[task])
    }

    fn verdict(&self) -> String {
        let name = self.firmware.scheduler.name();
        match self.firmware.doubt {
            Some(_) => format!("The scheduler is `{name}`. This schedule is NOT PROVED."),
            None => format!(
                "The scheduler is `{name}`. Every deadline and limit is proved, for the scenario's clock, WCETs and costs."
            ),
        }
    }
}

fn file(path: impl Into<String>, text: impl Into<String>, ownership: Ownership) -> File {
    File { path: path.into(), text: text.into(), ownership }
}
