//! Lays a task set out as a table of start times (section 5.1.2).
//!
//! Jobs go in order of release, and then of the file. Each starts when the one before it would end
//! at the worst, even by an abort, so no start depends on how long a job really takes.

use std::cmp::Reverse;

use flextt_sched::overheads::TIMELINE;
use flextt_sched::{Cooperative, Entry, Ticker, Timeline};

use super::bench::{ScheduledTasks, TICK_LINE, TaskBench, with_guardian};
use super::guardian::{GuardianTerms, with_guardian_costs};
use super::locks::set_ceilings;
use super::schedule::Ending;
use super::{Family, Feature, Overheads, Periodic, Scheduler, Timebase, TimerCosts, Workload, handlers};
use crate::kernel::{Core, Mcu, Priority, Resolution, Span};
use crate::model::tasks::TaskSet;
use crate::model::{Flaw, ImageCosts, LateTicks, TaskIndex, quote};
use crate::probe::JobRows;

pub const TABLE: Scheduler =
    Scheduler { name: "table", honours: &[Feature::TimerResolution], family: Family::Table };

const MOST_ENTRIES: u64 = 1_000_000;

/// One job's place in the major cycle.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// An index into [`Table::tasks`].
    pub task: usize,
    pub release: Span,
    pub start: Span,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub timebase: Timebase,
    pub tasks: Vec<Periodic>,
    pub handlers: Vec<Periodic>,
    pub major_cycle: Span,
    /// In order of time. What does not fit starts in the cycle's last count, and overloads it.
    pub placements: Vec<Placement>,
    pub skips_late_ticks: bool,
}

impl Table {
    pub(super) fn new(set: &TaskSet, costs: ImageCosts) -> Result<Self, Flaw> {
        let (count, timebase) = (set.count(), Timebase { count: set.count(), scheduler: TABLE });
        let (mut tasks, mut handlers): (Vec<_>, _) =
            (Periodic::timed(set, false).collect(), handlers::lower(set));
        set_ceilings(tasks.iter_mut().chain(&mut handlers).map(|task| &mut task.body));
        GuardianTerms::time_triggered(set, &costs)
            .assign_to(tasks.iter_mut().map(|task| &mut task.body), count);
        let major_cycle = major_cycle(set, &tasks, timebase)?;
        let Overheads { handlers: timer, dispatch, end_pass, .. } =
            Self::overheads(&with_guardian_costs(costs, tasks.iter().map(|task| &task.body)));
        let tick = timer.tick + dispatch.worst + end_pass.worst;
        let slot = |task: usize| {
            let body = &tasks[task].body;
            let work = body.guardian.map_or(body.spec.wcet, |terms| terms.recovered_by(body)) + tick;
            count.round_up(
                work + timer.within_tick.saturating_mul(work / timebase.max_wait()) + count.rounding(),
            )
        };

        let mut releases: Vec<_> = (tasks.iter().enumerate())
            .flat_map(|(index, task)| {
                let [cycle, period, offset] =
                    [major_cycle, task.period, task.offset].map(|span| count.counts(span));
                (0..cycle / period).map(move |job| (count.span(offset % period + period * job), index))
            })
            .collect();
        releases.sort_unstable();
        let last_count = count.span(count.counts(major_cycle) - 1);
        let lay_out = |mut free: Span| {
            let place = |&(release, task): &(Span, usize)| {
                let start = release.max(free);
                free = count.add(start, slot(task)).min(Span::LONGEST);
                // A job that runs across the cycle's end meets its last tick and the next one's first.
                if start < major_cycle && free >= major_cycle {
                    free = count.add(free, count.round_up(tick * 2));
                }
                Placement { task, release, start: start.min(last_count) }
            };
            let placements: Vec<_> = releases.iter().map(place).collect();
            (placements, count.round(free.saturating_sub(major_cycle)))
        };
        let (first_cycle, first_spill) = lay_out(Span::ZERO);
        let (later_cycles, later_spill) = lay_out(first_spill);
        let placements = if later_spill == first_spill { later_cycles } else { first_cycle };
        Ok(Self {
            timebase,
            tasks,
            handlers,
            major_cycle,
            placements,
            skips_late_ticks: set.late_ticks == LateTicks::Skip,
        })
    }

    pub fn overheads(costs: &ImageCosts) -> Overheads {
        Overheads::new(TIMELINE, true, costs, |begin_tick| TimerCosts::of_ticker(begin_tick, costs))
    }

    pub(super) fn run(&self, core: &Core, workload: &Workload, rows: JobRows) -> Ending {
        let (tasks, timebase) = (&self.tasks, self.timebase);
        let entries: Vec<_> = self
            .placements
            .iter()
            .map(|job| Entry { at: timebase.counts(job.start), job: job.task })
            .collect();
        let (ticker, timeline) = (Ticker::new(), Timeline::new(&entries, timebase.counts(self.major_cycle)));
        let bodies = tasks.iter().map(|task| &task.body).collect();
        let scheduled = ScheduledTasks { bodies, periodic: tasks, handlers: &self.handlers };
        let bench = TaskBench::new(core, workload, timebase, scheduled, rows);
        core.wire(TICK_LINE, Priority::High, "tick");

        let vectors = with_guardian(|mcu, line| {
            _ = ticker.on_interrupt(mcu, &mcu.timer(line), || timeline.begin_tick(mcu))
        });
        let mcu = Mcu::new(core, &bench, &vectors);
        // A table repeats from time zero, so a task with a long offset lets its first entries go by.
        let mut early_entries: Vec<_> = tasks
            .iter()
            .map(|task| timebase.count.counts(task.offset) / timebase.count.counts(task.period))
            .collect();
        let mut unless_early = |task: usize, take_up: &dyn Fn()| match early_entries[task].checked_sub(1) {
            Some(left) => early_entries[task] = left,
            None => take_up(),
        };
        ticker.start(&mcu.timer(TICK_LINE));
        mcu.run(|mcu| {
            timeline.dispatch(mcu, |task| unless_early(task, &|| mcu.run_periodic(task, tasks[task].period)));
            if self.skips_late_ticks && core.is_running() {
                timeline.skip_late_ticks(mcu, |task| unless_early(task, &|| bench.skip_periodic(task)));
            }
        });
        bench.finish(core, timeline.backlog().overloads())
    }
}

/// The table's length. Fails unless the tasks make a table that the scheduler can hold.
fn major_cycle(set: &TaskSet, tasks: &[Periodic], timebase: Timebase) -> Result<Span, Flaw> {
    if tasks.is_empty() {
        return Err(TABLE.refusal("has only handlers, and no job to lay out", "use `ttc`, or add a task"));
    }
    if tasks.iter().any(|task| !task.changes.is_empty()) {
        return Err(TABLE.refusal("cannot change a period", "use `ttc`, or remove the event"));
    }
    for task in tasks {
        let index = task.body.spec.task;
        timebase.check(format_args!("task[{index}].period"), task.period)?;
        timebase.check_up_to(Span::LONGEST, format_args!("task[{index}].offset"), task.offset)?;
    }
    hyperperiod(set)
}

/// The set's hyperperiod. Fails if that is more than a table can hold, and names the period to blame.
pub(super) fn hyperperiod(set: &TaskSet) -> Result<Span, Flaw> {
    let (count, periods) = (set.count(), set.scheduled().map(|task| task.period));
    let (longest, count) = (Timebase { count, scheduler: TABLE }.longest(), count.or_finest(periods.clone()));
    let entries =
        |cycle| periods.clone().map(|period| count.counts(cycle) / count.counts(period)).sum::<u64>();
    let hyperperiod = Resolution::common_multiple(periods.clone().map(|period| (count, period)));
    hyperperiod.filter(|&cycle| cycle <= longest && entries(cycle) <= MOST_ENTRIES).ok_or_else(|| {
        let task = oddest_period(set);
        let (name, period) = (quote(&set.names[task]), set.tasks[task].period);
        let flaw = TABLE.refusal(
            &format!(
                "holds a hyperperiod of at most {longest} and {MOST_ENTRIES} jobs, and the {period} period of {name} needs more"
            ),
            "make that a multiple or a divisor of the other periods, and nearer to them; or use `ttc`",
        );
        Flaw { key: format!("task[{task}].period"), ..flaw }
    })
}

/// With the roundest periods first, the task whose period multiplies the hyperperiod by the most.
fn oddest_period(set: &TaskSet) -> TaskIndex {
    let mut periods: Vec<_> = set.scheduled().map(|task| (task.period, task.spec.task)).collect();
    periods.sort_by_key(|&(period, _)| (Reverse(period.gcd(Span::SECOND)), period));
    let mut cycle = periods[0].0;
    let growth = |&(period, task): &(Span, TaskIndex)| {
        let factor = period.min(cycle) / period.gcd(cycle);
        cycle = cycle.lcm(period).unwrap_or(cycle);
        (factor, period, task)
    };
    periods.iter().map(growth).max().map_or(0, |(.., task)| task)
}
