//! `ttc` and `ttmpc`: one interrupt, which only begins ticks.

use flextt_sched::{Cooperative, Ticker};

use super::{Run, TickDesign, Wiring};
use crate::kernel::{Mcu, Priority};
use crate::schedulers::Feature::{Phases, Tick, TimerResolution};
use crate::schedulers::bench::{TICK_LINE, with_guardian};
use crate::schedulers::schedule::Ending;
use crate::schedulers::{Family, Scheduler, TimerCosts};

pub const TTC: Scheduler =
    Scheduler { name: "ttc", honours: &[Tick, TimerResolution], family: Family::Ticked(&DESIGN) };
pub const TTMPC: Scheduler = Scheduler {
    name: "ttmpc",
    honours: &[Tick, TimerResolution, Phases],
    family: Family::Ticked(&TickDesign { is_always_phased: true, ..DESIGN }),
};

const DESIGN: TickDesign = TickDesign {
    is_always_phased: false,
    wiring: Wiring::Ticker,
    check: |_| Ok(()),
    handlers: |_, begin_tick, costs| TimerCosts::of_ticker(begin_tick, costs),
    run,
};

fn run(run: Run) -> Ending {
    let (core, ticker) = (run.core, Ticker::new());
    run.on_any(|ticks, bench, main_loop| {
        core.wire(TICK_LINE, Priority::High, "tick");
        let vectors = with_guardian(
            #[inline(always)]
            |mcu, line| _ = ticker.on_interrupt(mcu, &mcu.timer(line), || ticks.begin_tick(mcu)),
        );
        let mcu = Mcu::new(core, bench, &vectors);
        ticker.start(&mcu.timer(TICK_LINE));
        // Nothing pre-empts, so a guarded section always fits.
        main_loop.run(&mcu, |_, section| {
            section();
            Some(())
        })
    })
}
