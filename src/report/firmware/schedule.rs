//! `src/schedule.rs`: the table, and the wiring of its scheduler to the port.

use super::jobs::task_entry;
use super::syntax::{array, list};
use super::{Crate, NOTICE};
use crate::generate::{Firmware, Runnable};
use crate::schedulers::Periodic;
use crate::schedulers::table::Table;
use crate::schedulers::ticked::{TickSchedule, Wiring};

/// The fragments of Rust that differ from one scheduler to another.
#[derive(Default)]
pub struct Parts {
    /// Tables and statics.
    pub items: Vec<String>,
    pub start: String,
    /// The variables that are declared before the main loop.
    pub locals: String,
    /// The call that the main loop repeats.
    pub dispatch: String,
    /// An expression for the cooperative scheduler, which counts the ticks.
    pub cooperative: &'static str,
    /// An expression that drops the ticks that a stall has made late, and returns how many.
    pub skip: &'static str,
    pub on_tick_timer: String,
    pub on_preemption_timer: String,
    /// The element type and the elements of the array of pre-empting tasks, which the timer's handler owns.
    pub preempting: Option<(&'static str, Vec<String>)>,
    /// An expression for the pre-emptive scheduler, which a guarded section asks for time.
    pub preemptive: &'static str,
}

pub fn text(project: &Crate) -> String {
    let firmware @ Firmware { clock, cycles_per_count, heartbeat, watchdog, .. } = project.firmware;
    let parts = match firmware.schedule {
        Runnable::Ticked(schedule) => project.ticked(schedule),
        Runnable::Table(table) => project.table(table),
    };
    let Parts {
        mut items,
        start,
        locals,
        mut dispatch,
        cooperative,
        skip,
        on_tick_timer,
        on_preemption_timer,
        preempting,
        preemptive,
    } = parts;
    let (kind, preempting) = preempting.unwrap_or(("()", Vec::new()));
    let (count, tasks) = (preempting.len(), if on_preemption_timer.is_empty() { "_" } else { "tasks" });
    items.push(format!(
        "pub type Preempting = [{kind}; {count}];\n{}",
        list("pub const PREEMPTING: Preempting", &preempting)
    ));
    if firmware.study.schedule(firmware.scheduler).skips_late_ticks() {
        items.push("/// How many ticks have been dropped after a stall, wrapping.\npub static SKIPPED: Word = Word::new(0);".into());
        dispatch += &format!(
            ";\n        let skipped = {skip};\n        SKIPPED.set(SKIPPED.get().wrapping_add(skipped))"
        );
    }
    let mut functions = vec![
        guardian_switches(firmware.schedule.guardian().is_some()),
        format!(
            "pub fn run(mut state: State) -> ! {{\n{locals}    let mut health = Health::start();
    port::start();
    {start};
    loop {{
        {dispatch};
        health.check({cooperative}.backlog());
    }}
}}"
        ),
        format!("pub const USES_TICK_TIMER: bool = {};", !on_tick_timer.is_empty()),
        format!("#[inline]\npub fn on_tick_timer() {{\n{on_tick_timer}}}"),
        format!("pub const USES_PREEMPTION_TIMER: bool = {};", !on_preemption_timer.is_empty()),
        format!(
            "#[inline]\npub fn on_preemption_timer({tasks}: &mut Preempting) {{\n{on_preemption_timer}}}"
        ),
    ];
    if !on_preemption_timer.is_empty() {
        functions.push(format!(
            "/// Runs `section`, which takes at most `length`, as soon as it fits before the next pre-emption.
pub fn guarded<R>(length: Counts, mut section: impl FnMut() -> R) -> R {{
    Core.retry(|| {preemptive}.guarded(&Core, &port::PREEMPTION_TIMER, length, &mut section))
}}"
        ));
    }
    format!(
        "//! {NOTICE}
//! {}

#![allow(unused_imports, reason = \"not every schedule needs them all\")]

use flextt_sched::*;

use crate::app::State;
use crate::health::Health;
use crate::job::Job;
use crate::port::{{self, Core, Cycles}};
use crate::tasks;

pub const CLOCK_HZ: u32 = {};
/// A count is {}.
pub const CYCLES_PER_COUNT: u32 = {cycles_per_count};
{}/// Of a rehearsal.
pub const DURATION: Counts = {};
/// Each is twice the worst that the scenario can bring about. `health.rs` says what they are for.
pub const STALL_LIMIT_MS: Option<u32> = {:?};
pub const MOST_TICKS_BEHIND: u32 = {};

{}
",
        project.verdict(),
        clock.hz(),
        firmware.schedule.timebase().count,
        heartbeat
            .map(|it| format!("/// SysTick's period.\npub const HEARTBEAT: Counts = {it:?};\n"))
            .unwrap_or_default(),
        project.counts(firmware.study.duration),
        watchdog.limit_ms(),
        watchdog.most_ticks_behind,
        [items, functions].concat().join("\n\n")
    )
}

impl Crate<'_> {
    fn table(&self, table: &Table) -> Parts {
        let jobs = table.tasks.iter().map(|task| self.job(&task.body, true));
        let entries = table
            .placements
            .iter()
            .map(|job| format!("Entry {{ at: {}, job: JOBS[{}] }}", self.counts(job.start), job.task));
        let items = vec![
            array("const JOBS", "&Job<State>", jobs),
            array("static ENTRIES", "Entry<&Job<State>>", entries),
            format!(
                "static SCHEDULER: Timeline<&Job<State>> = Timeline::new(&ENTRIES, {});",
                self.counts(table.major_cycle)
            ),
        ];
        on_a_ticker(Parts {
            items,
            dispatch: "SCHEDULER.dispatch(&Core, |job| job.run(&mut state))".into(),
            cooperative: "SCHEDULER",
            skip: "SCHEDULER.skip_late_ticks(&Core, |_| {})",
            ..Parts::default()
        })
    }

    fn ticked(&self, schedule: &TickSchedule) -> Parts {
        let (tick, phases) =
            (self.counts(schedule.phases[0].tick), format!("[Phase; {}]", schedule.phases.len()));
        let (kind, cooperative) = match schedule.is_phased {
            true => (format!("Ttmpc<{phases}>"), "Ttmpc::new(phases())".into()),
            false => ("Ttc".to_owned(), format!("Ttc::new({tick})")),
        };
        let mut parts = Parts { cooperative: "cooperative()", ..self.main_loop(schedule) };
        let scheduler = |kind: String, value: String| format!("pub static SCHEDULER: {kind} = {value};");
        let preempting = || schedule.preempting.iter().map(|task| self.job(&task.body, false));
        let slots = |reserved: usize| {
            let slot = |task: &Periodic| {
                format!("Slot::periodic({}, {})", self.counts(task.period), self.counts(task.offset))
            };
            let slots = Vec::from_iter(
                vec!["Slot::empty()".to_owned(); reserved]
                    .into_iter()
                    .chain(schedule.preempting.iter().map(slot)),
            );
            (format!("[Slot; {}]", slots.len()), format!("Ttp::new([{}])", slots.join(", ")))
        };
        parts.preempting = Some(("&'static Job<()>", preempting().collect()));
        let on_interrupt = "on_interrupt(&Core, &port::PREEMPTION_TIMER";
        let inner =
            if schedule.wiring() == Wiring::Ticker { "&SCHEDULER" } else { "SCHEDULER.cooperative()" };
        parts.items.push(format!("/// Its methods count overloads, and change ticks and phases.\npub fn cooperative() -> &'static {kind} {{\n    {inner}\n}}"));
        match schedule.wiring() {
            Wiring::Ticker => {
                parts.items.push(scheduler(kind, cooperative));
                return on_a_ticker(parts);
            }
            Wiring::Tth => {
                let (period, count) = (schedule.interrupt_period(), schedule.timebase.count);
                let interrupts = |span| count.counts(span) / count.counts(period);
                let task = |(task, job): (&Periodic, String)| {
                    task_entry(&job, interrupts(task.period), interrupts(task.offset))
                };
                parts.preempting = Some((
                    "Task<&'static Job<()>>",
                    schedule.preempting.iter().zip(preempting()).map(task).collect(),
                ));
                parts
                    .items
                    .push(scheduler("Tth".into(), format!("Tth::new({}, {tick})", self.counts(period))));
                (parts.start, parts.preemptive) =
                    ("SCHEDULER.start(&port::PREEMPTION_TIMER)".into(), "SCHEDULER");
                parts.on_preemption_timer =
                    format!("    SCHEDULER.{on_interrupt}, tasks, |job| job.run(&mut ()));\n");
            }
            Wiring::Ttmpvrh => {
                let rate = schedule
                    .preempting
                    .first()
                    .and_then(|task| task.count.quotient(schedule.base_period(), task.period));
                let rate = format!("core::num::NonZeroU8::new({}).unwrap()", rate.unwrap_or(1));
                parts
                    .items
                    .push(scheduler(format!("Ttmpvrh<{phases}>"), format!("Ttmpvrh::new(phases(), {rate})")));
                (parts.start, parts.preemptive) =
                    ("SCHEDULER.start(&port::PREEMPTION_TIMER)".into(), "SCHEDULER");
                parts.on_preemption_timer = format!(
                    "    SCHEDULER.{on_interrupt}, |_| tasks.iter().for_each(|job| job.run(&mut ())));\n"
                );
            }
            Wiring::Dual => {
                let (slots, ttp) = slots(0);
                parts.items.push(scheduler(
                    format!("Dual<{kind}, {slots}>"),
                    format!("Dual::new({cooperative}, {ttp})"),
                ));
                parts.start =
                    "Core.masked(|| SCHEDULER.start(&Core, &port::TICK_TIMER, &port::PREEMPTION_TIMER))"
                        .into();
                parts.preemptive = "SCHEDULER.preemptive()";
                parts.on_tick_timer = "    SCHEDULER.on_tick_interrupt(&Core, &port::TICK_TIMER);\n".into();
                parts.on_preemption_timer = format!(
                    "    SCHEDULER.preemptive().{on_interrupt}, |id| tasks[usize::from(id.0)].run(&mut ()));\n"
                );
            }
            Wiring::SingleTimerDual => {
                let (slots, ttp) = slots(1);
                parts.items.push(scheduler(
                    format!("SingleTimerDual<{kind}, {slots}>"),
                    format!("SingleTimerDual::new({cooperative}, {ttp})"),
                ));
                (parts.start, parts.preemptive) =
                    ("SCHEDULER.start(&Core, &port::PREEMPTION_TIMER)".into(), "SCHEDULER.preemptive()");
                parts.on_preemption_timer = format!(
                    "    SCHEDULER.{on_interrupt}, |id| tasks[usize::from(id.0) - 1].run(&mut ()));\n"
                );
            }
        }
        parts
    }
}

/// A constant and a macro, with which the port leaves out the guardian's code and items if there is none.
fn guardian_switches(has_guardian: bool) -> String {
    let item = if has_guardian { " $item " } else { "" };
    format!(
        "pub const HAS_GUARDIAN: bool = {has_guardian};

#[allow(unused_macros, reason = \"not every port needs it\")]
macro_rules! if_guardian {{
    ($item:item) => {{{item}}};
}}
pub(crate) use if_guardian;"
    )
}

/// Adds the wiring of a scheduler whose only interrupt begins its ticks.
fn on_a_ticker(mut parts: Parts) -> Parts {
    parts.items.push("static TICKER: Ticker = Ticker::new();".into());
    parts.start = "TICKER.start(&port::TICK_TIMER)".into();
    parts.on_tick_timer =
        "    TICKER.on_interrupt(&Core, &port::TICK_TIMER, || SCHEDULER.begin_tick(&Core));\n".into();
    parts
}
