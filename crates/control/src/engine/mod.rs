//! Four architectures that follow a crank and raise a sync pin once a cycle (section 7.3).
//!
//! | architecture | interrupts | syncs |
//! |---|---|---|
//! | [`EventTriggered`] | each rising edge | when it sees a cycle start |
//! | [`StaticTt`] | a fixed 1 ms tick | when a poll sees a cycle start |
//! | [`FlexibleTt`] | nine ticks, stretched to fit the cycle | a fifth of the way through the cycle |
//! | [`PredictiveTt`] | nine ticks, each sized from the newest teeth | at a chosen crank angle |
//!
//! Each has a half that its handlers share, which can be a `static`, and a half that the main loop
//! owns. The main loop calls `pass` for ever, with the *payload*: the engine's real work, which
//! is called in [`PAYLOAD_TICKS`] ticks of every synchronised cycle.
//!
//! The first and the last can also drive [`outputs`](crate::outputs), with `pass_with`.
//!
//! The tick timer counts microseconds, and starts together with the capture timer.

mod event_triggered;
mod flexible_tt;
mod on_detection;
mod predictive_tt;
mod predictor;
mod static_tt;

use flextt_sched::{Counts, Cpu, Phase, Ticker, Time, Timer};

pub use event_triggered::{CaptureRegisters, EdgeHandler, EventTriggered};
pub use flexible_tt::{FlexibleScheduler, FlexibleTt};
#[doc(hidden)]
pub use on_detection::tooth_of_tick;
pub use predictive_tt::{PredictiveScheduler, PredictiveTt};
pub use static_tt::{StaticScheduler, StaticTt};

use crate::crank::CrankHardware;
pub use crate::crank::Millidegrees;

/// The tick of the static design, and of the flexible one while it is not following the crank.
pub const POLL_TICK: Counts = Counts(1000);

/// The longest revolution that [`FlexibleTt`] follows, and the longest cycle that [`PredictiveTt`]
/// does. The thesis gives no such limit. As a revolution this is 400 RPM, which is above cranking speeds.
pub const MAX_REVOLUTION: Counts = Counts(150_000);

/// How many times the payload is called in a cycle.
pub const PAYLOAD_TICKS: u8 = 5;

/// Another name for [`MAX_REVOLUTION`].
pub const LONGEST_TURN: Counts = MAX_REVOLUTION;

/// Another name for [`PAYLOAD_TICKS`].
pub const PAYLOAD_SLOTS: u8 = PAYLOAD_TICKS;

pub use PayloadTick as Slot;

/// What every architecture needs from a chip.
pub trait EngineHardware: Cpu + CrankHardware {
    /// Drives the sync pin.
    fn set_sync(&self, high: bool);
}

/// One call of the payload. The first follows the sync, and the rest come about a sixth of a
/// cycle apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PayloadTick {
    /// From zero, and less than [`PAYLOAD_TICKS`].
    pub index: u8,
    /// When the latest cycle started.
    pub cycle_start: Time,
    /// The period of the cycle before it, if that is known.
    pub last_period: Option<Counts>,
}

impl PayloadTick {
    const UNKNOWN: Self = Self { index: 0, cycle_start: Time(0), last_period: None };
}

/// A phase that never splits a tick: ticks are sized from [`Ticker::next_tick`], which that would put too early.
const fn polling_phase() -> Phase {
    Phase::new(POLL_TICK).without_prompt_changes()
}

#[inline]
fn raise_sync(hardware: &impl EngineHardware) {
    hardware.spend(crate::ControlStep::Sync);
    hardware.set_sync(true);
}

/// The least delay seen from a tick's start to its sync. Ticks are set to begin this much early.
#[derive(Debug)]
struct Latency(Option<Counts>);

impl Latency {
    const UNKNOWN: Self = Self(None);

    #[inline]
    fn measure(&mut self, ticker: &Ticker, timer: &impl Timer) {
        let latency = ticker.time_since_interrupt(timer);
        self.0 = Some(self.0.map_or(latency, |least| least.min(latency)));
    }

    #[inline]
    fn least(&self) -> Counts {
        self.0.unwrap_or_default()
    }
}
