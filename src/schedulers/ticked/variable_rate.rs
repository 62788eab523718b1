//! `ttmpvrh`: phases under one interrupt, each of which runs the one pre-empting task.

use std::cell::Cell;
use std::num::NonZeroU8;

use flextt_sched::{Counts, Preemptive, Ttmpvrh};

use super::hybrid::shared_interrupt;
use super::{Run, TickDesign, TickSchedule, Ticks, Waits};
use crate::kernel::{Instant, Mcu, Priority, Span};
use crate::model::{Checks, CostRange, Flaw, ImageCosts};
use crate::schedulers::Feature::{Guarded, Phases, Preempt, Tick, TimerResolution};
use crate::schedulers::bench::{TICK_LINE, TaskMcu};
use crate::schedulers::{Family, Handlers, Outcome, Periodic, Scheduler};

pub const TTMPVRH: Scheduler = Scheduler {
    name: "ttmpvrh",
    honours: &[Tick, TimerResolution, Phases, Preempt, Guarded],
    family: Family::Ticked(&TickDesign {
        is_always_phased: true,
        shares_interrupt: true,
        check,
        handlers,
        run,
    }),
};

/// The limits of section 8.3.
fn check(schedule: &TickSchedule) -> Checks {
    if !schedule.events.is_empty()
        || schedule.phases.iter().any(|phase| phase.shortest_tick < phase.longest_tick)
    {
        return Err(TTMPVRH.refusal("can neither vary a tick nor force a phase", "use `dual`"));
    }
    let task = match &schedule.preempting[..] {
        [] => return Ok(()),
        [task] if task.offset == Span::ZERO => task,
        _ => return Err(TTMPVRH.refusal("runs one pre-empting task, with no offset", "use `dual`")),
    };
    let base = schedule.base_period();
    match task.periods().find(|&period| !base.is_multiple_of(period) || base / period > u8::MAX.into()) {
        Some(period) => Err(Flaw::new(
            format!("task[{}]", task.body.spec.task),
            format!(
                "has a period of {period}, and under `ttmpvrh` that must be the base period of {base} over a \
                 whole number from 1 to 255"
            ),
            "change the period or the ticks, or use `dual`",
        )),
        None => Ok(()),
    }
}

fn handlers(schedule: &TickSchedule, begin_tick: CostRange, costs: &ImageCosts) -> Handlers {
    let period = schedule.preempting.first().map_or(schedule.base_period(), Periodic::shortest_period);
    shared_interrupt(schedule, period, CostRange::default(), begin_tick, costs)
}

fn run(run: Run) -> Outcome {
    let Run { schedule, core, .. } = run;
    let (base, due) = (schedule.base_period(), Cell::new(Instant::START));
    let rate_at = |at: Instant| {
        let rate = schedule.preempting.first().map(|task| base / task.period_at(at));
        rate.and_then(|rate| NonZeroU8::new(rate.try_into().ok()?)).unwrap_or(NonZeroU8::MIN)
    };
    let ttmpvrh = Ttmpvrh::new(schedule.timed_phases(), rate_at(Instant::START));
    run.on(Ticks::Ttmpc(ttmpvrh.cooperative(), &Waits::default()), |bench, main_loop| {
        core.wire(TICK_LINE, Priority::High, "tick");
        let vectors = |mcu: &TaskMcu, line| {
            ttmpvrh.set_rate(rate_at(due.get()));
            ttmpvrh.on_interrupt(mcu, &mcu.timer(line), |Counts(counts)| {
                let period = schedule.timebase.count * counts.into();
                due.set(due.get() + period);
                (0..schedule.preempting.len()).for_each(|task| mcu.preempt(task, period));
            });
        };
        let mcu = Mcu::new(core, bench, &vectors);
        ttmpvrh.start(&mcu.timer(TICK_LINE));
        main_loop.run(&mcu, |length, section| ttmpvrh.guarded(&mcu, &mcu.timer(TICK_LINE), length, section))
    })
}
