//! One descriptor for each architecture.

use std::ops::RangeInclusive;

use flextt_control::engine::{FlexibleScheduler, POLL_TICK, PredictiveScheduler, tooth_of_tick};

use super::Sinks;
use super::images::{EventTriggeredImage, FlexibleImage, PredictiveImage, StaticImage, simulate};
use crate::kernel::Span;
use crate::model::engine::{EngineModel, TICK_SHARE};
use crate::model::{Result, Setup};
use crate::plant::crank::Wheel;
use crate::probe::EngineRun;

/// A sync that is further than this from `engine.sync_angle_deg` is misplaced.
const SYNC_TOLERANCE_DEG: f64 = 6.0;

#[derive(Clone, Copy, Debug)]
pub struct Architecture {
    name: &'static str,
    /// Whether it reads the crank from a tick, and so allows no other interrupt.
    pub(super) is_polled: bool,
    /// Whether it syncs at `engine.sync_angle_deg`.
    pub has_sync_angle: bool,
    pub(super) phase_names: &'static [&'static str],
    /// What a cost table calls its image with a cam or outputs, if it has one.
    pub image_with_outputs: Option<&'static str>,
    run: fn(Self, &EngineModel, &Setup, Sinks) -> Result<EngineRun>,
}

pub const EVENT_TRIGGERED: Architecture = Architecture {
    name: "et",
    is_polled: false,
    has_sync_angle: false,
    phase_names: &[],
    image_with_outputs: Some("et-sparks"),
    run: simulate::<EventTriggeredImage>,
};

pub const STATIC_TT: Architecture = Architecture {
    name: "static-tt",
    is_polled: true,
    has_sync_angle: false,
    phase_names: &[],
    image_with_outputs: None,
    run: simulate::<StaticImage>,
};

pub const FLEXIBLE_TT: Architecture = Architecture {
    name: "flexible-tt",
    is_polled: true,
    has_sync_angle: false,
    phase_names: &FlexibleScheduler::PHASE_NAMES,
    image_with_outputs: None,
    run: simulate::<FlexibleImage>,
};

pub const PREDICTIVE_TT: Architecture = Architecture {
    name: "predictive-tt",
    is_polled: true,
    has_sync_angle: true,
    phase_names: &PredictiveScheduler::PHASE_NAMES,
    image_with_outputs: Some("tt-sparks"),
    run: simulate::<PredictiveImage>,
};

/// No model, but the pins of a real board in a capture.
pub const BOARD: Architecture = Architecture {
    name: "board",
    is_polled: false,
    has_sync_angle: false,
    phase_names: &[],
    image_with_outputs: None,
    run: |_, model, _, sinks| Ok(super::board::run(model, sinks)),
};

impl Architecture {
    pub const THESIS: [Self; 3] = [EVENT_TRIGGERED, STATIC_TT, FLEXIBLE_TT];
    pub const ALL: [Self; 5] = [EVENT_TRIGGERED, STATIC_TT, FLEXIBLE_TT, PREDICTIVE_TT, BOARD];

    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether its ticks follow the crank, so that one of them is the sync.
    pub fn schedules_its_sync(self) -> bool {
        !self.phase_names.is_empty()
    }

    /// How late a payload tick can be against the cycle's first, if a fixed tick polls for their teeth.
    pub fn poll_delay(self, wheel: &Wheel, tick: u8, cycle: Span) -> Span {
        if !self.is_polled || self.schedules_its_sync() || tick == 0 {
            return Span::ZERO;
        }
        let tooth_deg = wheel.edge_deg(2 * usize::from(tooth_of_tick(tick, wheel.pattern.teeth())));
        let tooth = cycle.scaled(tooth_deg * f64::from(wheel.cycles_per_revolution()) / 360.0);
        (tooth + Span::MICROSECOND * POLL_TICK.0.into())
            .saturating_sub(cycle.scaled(TICK_SHARE * f64::from(tick)))
    }

    pub fn drives_outputs(self) -> bool {
        self.image_with_outputs.is_some()
    }

    pub(super) fn has_sequencer(self, model: &EngineModel) -> bool {
        self.drives_outputs() && model.has_sequencer()
    }

    /// Where its sync belongs, if it has such a place. The event-triggered design's comes with the third tooth.
    pub(super) fn sync_range_deg(self, model: &EngineModel) -> Option<RangeInclusive<f64>> {
        let (wheel, set_deg) = (&model.crankshaft.wheel, f64::from(model.sync_angle.0) / 1e3);
        let jitter_deg = model.crankshaft.faults.edge_jitter_deg;
        match (self.has_sync_angle, self.is_polled) {
            (true, _) => Some(set_deg - SYNC_TOLERANCE_DEG..=set_deg + SYNC_TOLERANCE_DEG),
            (false, false) => {
                (wheel.teeth() > 3).then(|| wheel.edge_deg(4) - jitter_deg..=wheel.edge_deg(6) - jitter_deg)
            }
            (false, true) => None,
        }
    }

    pub fn run(self, model: &EngineModel, setup: &Setup, sinks: Sinks) -> Result<EngineRun> {
        (self.run)(self, model, setup, sinks)
    }
}

impl PartialEq for Architecture {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
