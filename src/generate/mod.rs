//! Fits a schedule to a chip, as the firmware that `report::firmware` writes out.

mod chip;
mod guardian;
mod heartbeat;
mod identifiers;
mod project;
mod watchdog;

pub use chip::{Chip, Port, Runner};
pub use guardian::budget_cycles;
pub use identifiers::Identifiers;
pub use project::{File, Ownership, PROPOSAL, Project, Written};
pub use watchdog::Watchdog;

use flextt_sched::Counts;

use crate::analysis::why_unproved;
use crate::kernel::{Clock, Span};
use crate::model::tasks::Communication;
use crate::model::{Result, printable, quote, some_names};
use crate::schedulers::guardian::GuardianTerms;
use crate::schedulers::table::Table;
use crate::schedulers::ticked::TickSchedule;
use crate::schedulers::{Body, Periodic, Schedule, Scheduler, Timebase};
use crate::study::Scenario;
use crate::study::tasks::TaskStudy;
use guardian::OnChip;

/// The most entries in a table. At 8 bytes each, more would fill most chips.
const MOST_ENTRIES: usize = 10_000;

pub struct Firmware<'a> {
    pub study: &'a TaskStudy,
    pub scheduler: Scheduler,
    pub schedule: Runnable<'a>,
    pub chip: &'static Chip,
    pub clock: Clock,
    pub cycles_per_count: u64,
    /// SysTick's period, if the port uses SysTick.
    pub heartbeat: Option<Counts>,
    pub watchdog: Watchdog,
    /// Why the schedule is not proved, if it is not.
    pub doubt: Option<String>,
    pub warnings: Vec<String>,
}

/// A schedule of a family that has `no_std` code.
#[derive(Clone, Copy)]
pub enum Runnable<'a> {
    Ticked(&'a TickSchedule),
    Table(&'a Table),
}

impl<'a> Runnable<'a> {
    pub fn timebase(self) -> Timebase {
        match self {
            Self::Ticked(TickSchedule { timebase, .. }) | Self::Table(Table { timebase, .. }) => *timebase,
        }
    }

    /// The bodies of all tasks but the handlers.
    pub fn bodies(self) -> Vec<&'a Body> {
        match self {
            Self::Ticked(schedule) => schedule.bodies().collect(),
            Self::Table(table) => table.tasks.iter().map(|task| &task.body).collect(),
        }
    }

    pub fn guardian(self) -> Option<GuardianTerms> {
        GuardianTerms::of(self.bodies())
    }

    pub fn handlers(self) -> &'a [Periodic] {
        match self {
            Self::Ticked(TickSchedule { handlers, .. }) | Self::Table(Table { handlers, .. }) => handlers,
        }
    }
}

impl<'a> Firmware<'a> {
    /// Of the schedulers that the chip can run, it takes the first that runs every task and is proved, or
    /// else comes nearest to that.
    pub fn new(scenario: &'a Scenario, chip: &'static Chip) -> Result<Self> {
        let study = scenario.task_study("generate")?;
        let each = study.schedulers.iter().map(|&scheduler| Self::under(scenario, study, scheduler, chip));
        let rank = |firmware: &Result<Self>| {
            let flaws =
                |it: &Self| (study.left_out(study.schedule(it.scheduler)).is_some(), it.doubt.is_some());
            (firmware.is_err(), firmware.as_ref().map(flaws).ok())
        };
        each.min_by_key(rank).expect("a study has a scheduler")
    }

    fn under(
        scenario: &'a Scenario,
        study: &'a TaskStudy,
        scheduler: Scheduler,
        chip: &'static Chip,
    ) -> Result<Self> {
        let (Scenario { setup, rules, .. }, name) = (scenario, scheduler.name());
        let refuse = |(cause, fix): (String, String)| {
            setup.place.clone().error(format!("the firmware cannot run `{name}`: {cause}"), fix)
        };
        let schedule = runnable(study, scheduler).map_err(refuse)?;
        let clock = chip.clock_hz.and_then(Clock::new).unwrap_or(study.set.clock);
        let cycles_per_count =
            cycles_per_count(schedule.timebase(), study.set.clock, clock).map_err(refuse)?;
        let heartbeat = match chip.port {
            Port::SysTick => heartbeat::choose(schedule, &study.set.names, cycles_per_count).map(Some),
            Port::Stm32f103 => {
                check_timers(study, scheduler, schedule.timebase(), cycles_per_count).map(|()| None)
            }
        };
        let heartbeat = heartbeat.map_err(refuse)?;
        guardian::check_budgets(&study.set, clock).map_err(refuse)?;
        let doubt = why_unproved(study, scheduler, setup, rules);
        let beat = heartbeat.map(|heartbeat| schedule.timebase().count.span(heartbeat.0.into()));
        let on_chip = OnChip::new(scenario, study, scheduler, clock, beat);
        let watchdog = Watchdog::new(schedule, on_chip.longest_response());

        let mut warnings = Vec::from_iter(doubt.iter().map(|why| {
            format!("the schedule is not proved under {name}: {why}. `flextt plan` looks for one that is.")
        }));
        warnings.extend(study.left_out(study.schedule(scheduler)).map(|words| format!("{name} {words}.")));
        if clock != study.set.clock {
            warnings.push(format!(
                "{} runs at {clock}, and the scenario is for {}. Set `core.clock`.",
                chip.name, study.set.clock
            ));
        }
        if setup.costs.is_free(name) {
            warnings.push("the scenario charges nothing for the scheduler's own work. Set `core.costs` to \"measured\".".into());
        } else if let Some(period) = beat.filter(|&beat| heartbeat::longest_wait(schedule) > beat) {
            warnings.push(format!("SysTick interrupts every {period}, and the analysis charges only for the interrupts that {name} asks for."));
        }
        warnings.extend(watchdog.warning());
        warnings.extend(on_chip.warnings());
        Ok(Self {
            study,
            scheduler,
            schedule,
            chip,
            clock,
            cycles_per_count,
            heartbeat,
            watchdog,
            doubt,
            warnings,
        })
    }

    /// A sentence for each thing that the proof counts on, and that no generated code does.
    pub fn left_to_the_user(&self) -> impl Iterator<Item = String> {
        let set = &self.study.set;
        let handlers =
            some_names(self.schedule.handlers().iter().map(|it| set.names[it.body.spec.task].as_str()));
        let sentences = [
            Some("Have `make_safe`, in src/app.rs, turn off whatever could do harm.".into()),
            self.chip.clock_hz.is_none().then(|| "Give the chip's memory in memory.x, and start its clock and its watchdog in src/chip/mod.rs.".into()),
            handlers.map(|names| format!("Call {names} from your own interrupt handlers.")),
            self.schedule.guardian().map(|_| "A task that can be aborted must keep the contract in src/port/abort.rs. Run the body of any handler of your own in `Core.in_handler`.".into()),
            some_names(set.locks.iter().map(String::as_str)).map(|names| format!("Your own code must take the locks {names}.")),
            set.chains.iter().any(|chain| chain.communication == Communication::Let).then(|| "Your own code must hold a `let` chain's outputs until they are due.".into()),
            (!set.is_steady()).then(|| "The scenario's events are not in it. Your tasks can make such changes through `schedule::SCHEDULER`.".into()),
        ];
        sentences.into_iter().flatten().map(|sentence: String| printable(&sentence))
    }

    /// `span` in timer counts, rounded up, and no more than a scheduler can compare.
    pub fn counts(&self, span: Span) -> u32 {
        let timebase = self.schedule.timebase();
        timebase.counts(timebase.count.round_up(span).min(timebase.longest())).0
    }
}

/// A cause and its remedy.
type Refusal = (String, String);

fn runnable(study: &TaskStudy, scheduler: Scheduler) -> std::result::Result<Runnable<'_>, Refusal> {
    let table = match study.schedule(scheduler) {
        Schedule::Ticked(schedule) => return Ok(Runnable::Ticked(schedule)),
        Schedule::Table(table) => table,
        Schedule::Priority(_) => {
            let fix = "find a time-triggered schedule, with `flextt plan --set schedulers=ttc,tth`";
            return Err(("a priority scheduler exists only in the simulator".into(), fix.into()));
        }
    };
    if let Some(task) = table.tasks.iter().find(|task| task.offset >= task.period) {
        let name = quote(&study.set.names[task.body.spec.task]);
        return Err((
            format!("a table repeats from its start, and {name} waits a whole period"),
            "shorten its `offset`".into(),
        ));
    }
    match table.placements.len() {
        ..=MOST_ENTRIES => Ok(Runnable::Table(table)),
        entries => Err((
            format!("the table has {entries} entries, and the limit is {MOST_ENTRIES}"),
            "use `ttc`".into(),
        )),
    }
}

fn cycles_per_count(timebase: Timebase, stated: Clock, real: Clock) -> std::result::Result<u64, Refusal> {
    let scaled = stated.cycle().counts(timebase.count.span(1)) * real.hz();
    scaled.is_multiple_of(stated.hz()).then_some(scaled / stated.hz()).ok_or_else(|| {
        let cause = format!("a count of {} is not whole cycles at the chip's {real}", timebase.count);
        (cause, format!("set `core.clock` to {real}, or choose another --chip"))
    })
}

/// Checks that the schedule fits the STM32F103's timers and prescalers, which have 16 bits.
fn check_timers(
    study: &TaskStudy,
    scheduler: Scheduler,
    timebase: Timebase,
    cycles_per_count: u64,
) -> std::result::Result<(), Refusal> {
    if cycles_per_count > Clock::MOST_CYCLES_IN_A_COUNT {
        return Err((
            format!("no prescaler makes a count of {}", timebase.count),
            "set a finer `timer_resolution`".into(),
        ));
    }
    let (bodies, longest) = (study.schedule(scheduler).task_bodies(), timebase.max_wait());
    match bodies.iter().find(|body| body.padded_to > Some(longest)) {
        Some(body) => {
            let name = quote(&study.set.names[body.spec.task]);
            Err((
                format!("{name} is balanced, and the timer can measure a job of at most {longest}"),
                "set a coarser `timer_resolution`".into(),
            ))
        }
        None => Ok(()),
    }
}
