//! The keys of a task set.

use super::Shape::{Choice, Count, Duration, Flag, Frequency, Integer, Label, List, Number, Table};
use super::{Key, optional, required};
use crate::model::tasks::Communication;
use crate::model::{Execution, LateTicks, Locking, OnOverrun};
use crate::schedulers::Scheduler;

pub const ROOT: &[Key] = &[
    required("duration", Duration, "How much time is simulated."),
    required(
        "schedulers",
        List(&Choice(|| Scheduler::ALL.map(Scheduler::name).into())),
        "The schedulers to compare.",
    ),
    EXECUTION,
    optional("tick", Duration, "The co-operative tasks' tick; by default the longest that fits."),
    optional("timer_resolution", Duration, "One count of the time-triggered schedulers' timers."),
    optional("laxity_quantum", Duration, "How often `llf` and `muf` compare laxities."),
    PERIOD_TOLERANCE,
    optional("locking", Choice(|| Locking::ALL.map(Locking::name).into()), "The protocol for locks."),
    optional("overrun_grace", Duration, "How far past its WCET a job goes before a guardian stops it."),
    optional(
        "late_ticks",
        Choice(|| LateTicks::ALL.map(LateTicks::name).into()),
        "What becomes of the ticks that a stall missed.",
    ),
    optional("task", List(&Table("task", task)), "The periodic and sporadic tasks, and the handlers."),
    optional("random_tasks", Table("random_tasks", || RANDOM.into()), "Draws the tasks from the seed."),
    optional("phase", List(&Table("phase", || PHASE.into())), "The phases of a multi-phase scheduler."),
    optional("chain", List(&Table("chain", || CHAIN.into())), "Paths of data from task to task."),
    optional("event", List(&Table("event", || EVENT.into())), "Changes at stated times."),
];

pub const EXECUTION: Key = optional(
    "execution",
    Choice(|| Execution::ALL.map(Execution::name).into()),
    "How long each job takes, from its BCET to its WCET.",
);
pub const PERIOD_TOLERANCE: Key =
    optional("period_tolerance_percent", Number, "How far a `rate` may be rounded; 1 by default.");

/// A task has one key from the first of these lists, and at most one from the second.
pub const PERIODS: [&str; 3] = ["period", "rate", "every"];
pub const OFFSETS: [&str; 2] = ["offset", "delay"];

pub fn task() -> Vec<Key> {
    [JOB, PERIODIC, BODY, &[ABORT_ON_MISS]].concat()
}

pub fn phase_task() -> Vec<Key> {
    [JOB, &[EVERY, DELAY], BODY].concat()
}

const EVERY: Key = optional("every", Count, "The period, in ticks.");
const DELAY: Key = optional("delay", Count, "The first release, in ticks.");
const ABORT_ON_MISS: Key =
    optional("abort_on_miss", Flag, "Refuses a run in which this task misses a deadline.");

/// The keys that a task has in any kind of scenario.
pub const JOB: &[Key] = &[
    required("name", Label, "The task's name."),
    required("wcet", Duration, "The worst-case execution time."),
    optional("bcet", Duration, "The best-case execution time; the WCET by default."),
    optional(
        "deadline",
        Duration,
        "The relative deadline; by default the period, or in an engine its next payload tick.",
    ),
    optional("jitter_limit", Duration, "The most release jitter that the task may have."),
];

const PERIODIC: &[Key] = &[
    optional("period", Duration, "The period, or a sporadic task's least gap."),
    optional("rate", Frequency, "The period, as a frequency."),
    EVERY,
    optional("offset", Duration, "The first release."),
    DELAY,
    optional("sporadic", Flag, "Whether the period is only the least gap between arrivals."),
    optional("longest_gap", Duration, "The longest gap between a sporadic task's arrivals."),
    optional("jitter", Duration, "How long after its arrival a job may be released."),
    PERIOD_TOLERANCE,
    optional("priority", Integer, "For `fp`, and among handlers; larger is more urgent."),
    optional("interrupt", Flag, "Whether it is an interrupt's handler, above every task."),
    optional("preemptible", Flag, "Whether a priority scheduler may pre-empt it; true by default."),
    optional("preempt", Flag, "Whether `tth`, `ttmpvrh` and `dual` run it in a handler."),
    optional("criticality", Count, "For `muf`, from 0 to 255."),
];

const BODY: &[Key] = &[
    optional("sections", List(&Table("section", || SECTION.into())), "The critical sections of each job."),
    optional("balance", Flag, "Whether a sandwich delay pads each job to its WCET."),
    optional(
        "guarded",
        Duration,
        "So much of each job's start waits until it fits before the next pre-emption.",
    ),
    optional(
        "on_overrun",
        Choice(|| OnOverrun::ALL.map(OnOverrun::name).into()),
        "What becomes of a job that passes its WCET.",
    ),
    optional(
        "recovery",
        Table("recovery", || RECOVERY.into()),
        "The task that runs in an aborted job's place.",
    ),
];

pub const SECTION: &[Key] = &[
    required("lock", Label, "The lock's name."),
    optional("start", Duration, "How much of the job comes before the section."),
    required("length", Duration, "How long the lock is held."),
];

pub const RECOVERY: &[Key] = &[
    required("name", Label, "The recovery task's name."),
    required("wcet", Duration, "Its worst-case execution time."),
];

pub const RANDOM: &[Key] = &[
    required("count", Count, "How many tasks."),
    required("utilisation", Number, "The sum of each WCET over its period."),
    required("periods", List(&Duration), "The shortest period and the longest."),
    optional("period_step", Duration, "Every period is a multiple of this."),
    optional("bcet_percent", Number, "Each BCET, as a percentage of its WCET."),
];

pub const PHASE: &[Key] = &[
    required("name", Label, "The phase's name."),
    required("tick", Duration, "The length of its ticks."),
    optional("tick_min", Duration, "The shortest that its tick may be set to."),
    optional("tick_max", Duration, "The longest that its tick may be set to."),
    optional("ticks", Count, "How many ticks it lasts; by default, until another phase is forced."),
    optional("next", Label, "The phase that follows; by default the next in the file."),
    optional(
        "prompt_changes",
        Flag,
        "Whether a change that is forced in an overrun cuts the running tick short; true by default.",
    ),
    optional("task", List(&Table("phase_task", phase_task)), "Its tasks, in the order that they run."),
];

pub const CHAIN: &[Key] = &[
    required("name", Label, "The chain's name."),
    required("tasks", List(&Label), "Its tasks, from the sensor to the actuator."),
    optional(
        "communication",
        Choice(|| Communication::ALL.map(Communication::name).into()),
        "When a job reads and writes.",
    ),
    optional("reaction_limit", Duration, "The longest from a change of input to its effect."),
    optional("data_age_limit", Duration, "The oldest that the input behind an output may be."),
];

pub const EVENT: &[Key] = &[
    required("at", Duration, "When it happens."),
    optional("force_phase", Label, "The phase to change to."),
    optional("tick", Duration, "The length of later ticks."),
    optional("phase", Label, "The phase whose `tick` changes."),
    optional("task", Label, "The task that `period`, `overrun` or `execution` is for."),
    optional("period", Duration, "The task's period from its next release."),
    optional("overrun", Duration, "How far the task's next job runs beyond its WCET."),
    optional("execution", Duration, "How long the task's next job takes."),
];
