//! `dual` and `dual-single-timer`: an interrupt for each job of a pre-empting task.

use flextt_sched::overheads::{TTP_ARM, TTP_BEGIN, TTP_EACH_SLOT};
use flextt_sched::{Dual, Preemptive, SingleTimerDual, Slot, TaskId, Ttp};

use super::{Run, TickDesign, TickSchedule, Wiring};
use crate::kernel::{ENTRY_STEPS, EXIT_STEPS, Mcu, Priority, Span};
use crate::model::{CostRange, ImageCosts};
use crate::schedulers::Feature::{Guarded, Phases, Preempt, Tick, TimerResolution};
use crate::schedulers::bench::{PREEMPTION_LINE, TICK_LINE, TaskMcu, with_guardian};
use crate::schedulers::schedule::Ending;
use crate::schedulers::{Family, Feature, Load, Periodic, Scheduler, TimerCosts};

const HONOURS: &[Feature] = &[Tick, TimerResolution, Phases, Preempt, Guarded];

pub const DUAL: Scheduler = Scheduler { name: "dual", honours: HONOURS, family: Family::Ticked(&TWO_TIMERS) };

pub const SINGLE_TIMER_DUAL: Scheduler = Scheduler {
    name: "dual-single-timer",
    honours: HONOURS,
    family: Family::Ticked(&TickDesign {
        wiring: Wiring::SingleTimerDual,
        handlers: handlers_on_one_timer,
        run: run_on_one_timer,
        ..TWO_TIMERS
    }),
};

const TWO_TIMERS: TickDesign = TickDesign {
    is_always_phased: false,
    wiring: Wiring::Dual,
    check: |_| Ok(()),
    handlers: handlers_on_two_timers,
    run: run_on_two_timers,
};

/// On one timer, the tick takes the first slot.
const TICK_SLOTS: usize = 1;

fn handlers_on_two_timers(schedule: &TickSchedule, begin_tick: CostRange, costs: &ImageCosts) -> TimerCosts {
    let TimerCosts { tick, least_at_tick, within_tick, .. } = TimerCosts::of_ticker(begin_tick, costs);
    TimerCosts { tick, least_at_tick, within_tick, ..ttp_handlers(schedule, &[], costs) }
}

fn handlers_on_one_timer(schedule: &TickSchedule, begin_tick: CostRange, costs: &ImageCosts) -> TimerCosts {
    let ttp = ttp_handlers(schedule, &[schedule.tick_range(); TICK_SLOTS], costs);
    let CostRange { best, worst } = ttp.per_job + begin_tick;
    TimerCosts { tick: worst, least_at_tick: best, ..ttp }
}

/// `reserved` has the shortest and the longest wait of each slot that is not a task's.
fn ttp_handlers(schedule: &TickSchedule, reserved: &[(Span, Span)], costs: &ImageCosts) -> TimerCosts {
    let waits = |task: &Periodic| (task.shortest_period(), task.longest_period().max(task.offset));
    let slots: Vec<_> = schedule.preempting.iter().map(waits).chain(reserved.iter().copied()).collect();
    let arm = costs.times(slots.len(), TTP_EACH_SLOT) + costs.of(TTP_ARM);
    let (before, after) = (costs.of(ENTRY_STEPS) + costs.of(TTP_BEGIN), arm + costs.of(EXIT_STEPS));
    let max_wait = schedule.timebase.max_wait();
    let marks_time = slots.iter().all(|&(_, longest)| longest > max_wait);
    TimerCosts {
        others: Vec::from_iter(marks_time.then_some(Load::new((before + after).worst, max_wait))),
        per_job: before + after,
        least_before_job: before.best,
        after_job: after.worst,
        start_up: arm.worst,
        guard_periods: slots
            .into_iter()
            .map(|(shortest, _)| shortest - schedule.timebase.count.rounding())
            .collect(),
        ..TimerCosts::default()
    }
}

fn run_on_two_timers(run: Run) -> Ending {
    let Run { schedule, core, .. } = run;
    run.on_any(|ticks, bench, main_loop| {
        let dual = Dual::new(ticks, ttp(schedule, 0));
        let ttp = dual.preemptive();
        core.wire(TICK_LINE, Priority::High, "tick");
        core.wire(PREEMPTION_LINE, Priority::Low, "pre-emption");
        let vectors = with_guardian(|mcu, line| match line {
            TICK_LINE => dual.on_tick_interrupt(mcu, &mcu.timer(line)),
            _ => ttp.on_interrupt(mcu, &mcu.timer(line), |id| run_in_slot(schedule, mcu, ttp, id, 0)),
        });
        let mcu = Mcu::new(core, bench, &vectors);
        dual.start(&mcu, &mcu.timer(TICK_LINE), &mcu.timer(PREEMPTION_LINE));
        main_loop.run(&mcu, |length, section| ttp.guarded(&mcu, &mcu.timer(PREEMPTION_LINE), length, section))
    })
}

fn run_on_one_timer(run: Run) -> Ending {
    let Run { schedule, core, .. } = run;
    run.on_any(|ticks, bench, main_loop| {
        let dual = SingleTimerDual::new(ticks, ttp(schedule, TICK_SLOTS));
        let ttp = dual.preemptive();
        core.wire(PREEMPTION_LINE, Priority::Low, "pre-emption");
        let vectors = with_guardian(|mcu, line| {
            dual.on_interrupt(mcu, &mcu.timer(line), |id| run_in_slot(schedule, mcu, ttp, id, TICK_SLOTS));
        });
        let mcu = Mcu::new(core, bench, &vectors);
        dual.start(&mcu, &mcu.timer(PREEMPTION_LINE));
        main_loop.run(&mcu, |length, section| ttp.guarded(&mcu, &mcu.timer(PREEMPTION_LINE), length, section))
    })
}

/// The pre-emptive scheduler, with a slot for each pre-empting task after `reserved` empty ones.
fn ttp(schedule: &TickSchedule, reserved: usize) -> Ttp<Vec<Slot>> {
    let counts = |span| schedule.timebase.counts(span);
    let slot = |task: &Periodic| Slot::periodic(counts(task.period), counts(task.offset));
    Ttp::new(
        std::iter::repeat_with(Slot::empty)
            .take(reserved)
            .chain(schedule.preempting.iter().map(slot))
            .collect(),
    )
}

/// Runs a task that sets its own period.
fn run_in_slot(schedule: &TickSchedule, mcu: &TaskMcu, ttp: &Ttp<Vec<Slot>>, id: TaskId, reserved: usize) {
    let task = usize::from(id.0) - reserved;
    let period = mcu.bench.next_period(task);
    ttp.set_period(mcu, id, schedule.timebase.counts(period));
    mcu.preempt(task, period);
}
