//! Injects each fault into each image, with its bridge driving or its coil charging, and times the fall of its pins.

mod kinds;

use anyhow::{Context, Result, bail, ensure};
use flextt::rig::{Instant, Span};

use crate::chip::{Oscillators, Wiring};
use crate::emulator::{self, Outcome};
use crate::engine_bench::EngineBench;
use crate::fault_bench::{FaultBench, Pins, Timeline, Trigger};
use crate::image::Image;
use crate::motor::{self, Application};
use kinds::panic_handler;
pub use kinds::{Fault, prepare};

const HEADINGS: &str = "image,fault,us_to_safe,limit_us,pins_are,blinks\n";

const SYNC: Pins = [1 << 5, 0, 0];
const BRIDGE: Pins = [0, 0b11_1111 << 10, 0];
const PWM_PIN: u32 = 1 << 8;
/// How a cost table begins.
const TABLE: &[u8] = b"# From the DWT";

const fn us(micros: u64) -> Span {
    Span::MICROSECOND.times(micros)
}

/// Time enough to enter a handler and write four registers, and no more.
const AT_ONCE: Span = us(3);
/// The time for that work on the 8 MHz that is left when the clock is lost.
const AT_ONCE_SLOWLY: Span = us(27);
/// The window watchdog's count, and how many it takes to warn when the core is awake and when it is asleep.
const WINDOW_COUNT: Span = us(911);
const AWAKE_COUNTS: u64 = 4;
const ASLEEP_COUNTS: u64 = 63;

#[derive(Clone, Copy)]
enum Plant {
    /// A built-in scenario, with some keys changed.
    Engine(&'static str, &'static [&'static str]),
    Motor(&'static Application),
}

#[derive(Clone, Copy)]
struct Subject {
    image: &'static str,
    plant: Plant,
    outputs: Pins,
    trigger: Trigger,
    /// The timers that interrupt, by their number in ST's names.
    timers: &'static [usize],
    /// What the image gives its watchdog.
    max_silence: Span,
}

/// An engine image whose only output is the sync.
const ENGINE: Subject = Subject {
    image: "",
    plant: Plant::Engine("engine-drive-cycle", &["engine.rpm=3000"]),
    outputs: SYNC,
    trigger: Trigger { pins: SYNC, after: us(100_000) },
    timers: &[4],
    max_silence: us(55_000),
};
const IGNITION: Subject = Subject {
    image: "ignition",
    outputs: [0b111 << 5, 0, 0],
    trigger: Trigger { pins: [1 << 6, 0, 0], ..ENGINE.trigger },
    timers: &[3, 4],
    ..ENGINE
};
const TT_SPARKS: Subject = Subject {
    image: "tt-sparks",
    plant: Plant::Engine("engine-start", &["engine.rpm=3000"]),
    outputs: [1 << 5, 0, 0xff],
    trigger: Trigger { pins: [0, 0, 0x0f], ..ENGINE.trigger },
    timers: &[3, 4],
    ..ENGINE
};
/// The motor's fault comes once its ramp has reached full duty.
const MOTOR: Subject = Subject {
    image: "motor",
    plant: Plant::Motor(&motor::OPEN_LOOP),
    outputs: BRIDGE,
    trigger: Trigger { pins: BRIDGE, after: us(105_000) },
    timers: &[2, 4],
    ..ENGINE
};
const SUBJECTS: [Subject; 10] = [
    MOTOR,
    Subject { image: "hall-speed", plant: Plant::Motor(&motor::HALL_SPEED), max_silence: us(3000), ..MOTOR },
    TT_SPARKS,
    Subject { image: "et-sparks", timers: &[2, 3], ..TT_SPARKS },
    IGNITION,
    Subject { image: "et", timers: &[2], ..ENGINE },
    Subject { image: "static-tt", ..ENGINE },
    Subject { image: "flexible-tt", ..ENGINE },
    Subject { image: "predictive-tt", ..ENGINE },
    Subject {
        image: "any-wheel",
        plant: Plant::Engine("engine-drive-cycle", &["engine.rpm=3000", "engine.wheel=36-2"]),
        ..ENGINE
    },
];

/// What the manual promises.
struct Promise {
    limit: Span,
    /// Whether the pins must be driven low. If not, they may be left until the reset lets go of them.
    is_driven_low: bool,
    blinks: usize,
}

impl Fault {
    fn promise(self, subject: &Subject) -> Promise {
        let driven = |limit, blinks| Promise { limit, is_driven_low: true, blinks };
        let released = |limit| Promise { limit, is_driven_low: false, blinks: 7 };
        // A timer that has just interrupted still earns one more feed, once the others have.
        let silence = subject.max_silence * subject.timers.len() as u64;
        let slowest_iwdg = (subject.max_silence + us(1100)) * 2;
        match self {
            Self::ClockLost => driven(AT_ONCE_SLOWLY, 2),
            Self::Panic => driven(AT_ONCE, 3),
            Self::Hard => driven(AT_ONCE, 4),
            Self::UnexpectedInterrupt => driven(AT_ONCE, 5),
            Self::StuckTask | Self::StuckHandler => driven(WINDOW_COUNT * AWAKE_COUNTS, 6),
            Self::DeadTimer(_) => driven(silence + us(100), 6),
            Self::MaskedLoop => released(WINDOW_COUNT * (AWAKE_COUNTS + 1)),
            Self::DebuggerHalt => released(slowest_iwdg.min(WINDOW_COUNT * (ASLEEP_COUNTS + 1))),
            Self::StuckTaskWithOnlyIwdg => released(slowest_iwdg),
            Self::Button => driven(us(100), 8),
        }
    }
}

impl Subject {
    fn run(&self, image: &Image, prepare: impl FnOnce(&mut FaultBench)) -> Result<(Outcome, Timeline)> {
        let run = |plant: &mut dyn Wiring| {
            let mut bench = FaultBench::new(plant, self.outputs, self.trigger);
            prepare(&mut bench);
            Ok((emulator::run(image, &mut bench)?, bench.timeline))
        };
        match self.plant {
            Plant::Engine(name, keys) => {
                let (setup, study) = crate::engine_scenario(name, keys.iter())?;
                run(&mut EngineBench::new(&study, setup.seed))
            }
            Plant::Motor(application) => application.wire(run),
        }
    }

    /// Holds the image to its promise, and gives a row.
    fn inject(&self, image: &Image, fault: Fault, oscillators: Oscillators) -> Result<String> {
        let (image, injections) = prepare(image, fault)?;
        let (outcome, timeline) = self.run(&image, |bench| {
            bench.injections = injections;
            bench.presses_button = fault == Fault::Button;
            bench.oscillators = oscillators;
        })?;

        let injected = timeline.fault.context("the outputs never came on")?;
        ensure!(
            timeline.was_pwm_driving == self.has_bridge(),
            "the PWM was not as it should be at the fault"
        );
        let (pins_low, bytes_sent) = timeline.pins_low.context("the pins never fell")?;
        let pwm_off = timeline.pwm_off.context("the PWM never stopped")?;
        let [reset] = timeline.resets[..] else { bail!("there were {} resets", timeline.resets.len()) };
        // A pulse may end by itself, but the outputs are not safe until nothing can start another.
        let promise = fault.promise(self);
        let safe = pins_low.max(if promise.is_driven_low { pwm_off } else { reset });
        let taken = safe - injected;
        ensure!(
            taken <= promise.limit,
            "the outputs took {taken} to be safe, and may take {}",
            promise.limit
        );
        ensure!(safe < reset || !promise.is_driven_low, "the outputs were left on until the reset");
        self.check_order(fault, pins_low, pwm_off, reset)?;
        if fault == Fault::Button {
            ensure!(
                outcome.serial[bytes_sent..].starts_with(TABLE),
                "no table followed the fall of the pins"
            );
        }
        self.check_stopped(&outcome, &timeline, promise.blinks)?;
        Ok(format!(
            "{},{},{:.1},{:.0},{},{}\n",
            self.image,
            fault.name(),
            taken.micros(),
            promise.limit.micros(),
            if promise.is_driven_low { "driven low" } else { "released" },
            promise.blinks,
        ))
    }

    fn has_bridge(&self) -> bool {
        self.outputs == BRIDGE
    }

    fn check_order(&self, fault: Fault, pins_low: Instant, pwm_off: Instant, reset: Instant) -> Result<()> {
        if self.has_bridge() && fault == Fault::DebuggerHalt {
            ensure!(pwm_off < reset, "the PWM ran on through the halt");
        } else if self.has_bridge() {
            ensure!(pins_low <= pwm_off, "the PWM stopped with the bridge enabled, which shorts the motor");
        }
        Ok(())
    }

    fn check_stopped(&self, outcome: &Outcome, timeline: &Timeline, blinks: usize) -> Result<()> {
        let code = timeline.blink_code();
        ensure!(code == Some(blinks), "the LED's code is {code:?}, and should be {blinks}");
        let mut outputs = self.outputs;
        outputs[0] |= if self.has_bridge() { PWM_PIN } else { 0 };
        ensure!(
            outputs.iter().zip(outcome.held_pins).all(|(outputs, held)| outputs & !held == 0),
            "an output was left floating"
        );
        Ok(())
    }

    fn start_with_no_clock(&self, image: &Image) -> Result<String> {
        const BLINKS: usize = 1;
        let (outcome, timeline) = self.run(image, |bench| bench.oscillators.external = None)?;
        let low_since = timeline.pins_low.map(|(since, _)| since);
        ensure!(low_since == Some(Instant::START) && !timeline.has_pwm_been_on, "an output came on");
        self.check_stopped(&outcome, &timeline, BLINKS)?;
        Ok(format!("{},no clock,,,never on,{BLINKS}\n", self.image))
    }

    fn rows(&self) -> Result<String> {
        let image = Image::load("images", self.image)?;
        let is_powered = self.outputs != SYNC;
        let faults = (is_powered || panic_handler(&image).is_some())
            .then_some(Fault::Panic)
            .into_iter()
            .chain([Fault::Hard, Fault::UnexpectedInterrupt, Fault::ClockLost])
            .chain([Fault::StuckTask, Fault::StuckHandler, Fault::MaskedLoop])
            .chain(self.timers.iter().copied().map(Fault::DeadTimer))
            .chain([Fault::DebuggerHalt])
            .chain(is_powered.then_some(Fault::StuckTaskWithOnlyIwdg));
        let inject = |image: &Image, fault: Fault| {
            self.inject(image, fault, Oscillators::SLOWEST)
                .with_context(|| format!("{}: {}", self.image, fault.name()))
        };
        let mut rows = faults.map(|fault| inject(&image, fault)).collect::<Result<String>>()?;
        if is_powered {
            rows += &inject(&Image::load("dwt-costs", self.image)?, Fault::Button)?;
            rows += &self.start_with_no_clock(&image).with_context(|| format!("{}: no clock", self.image))?;
        }
        Ok(rows)
    }
}

/// Fails unless every image keeps every promise.
pub fn table() -> Result<String> {
    Ok(HEADINGS.to_owned() + &SUBJECTS.iter().map(Subject::rows).collect::<Result<String>>()?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chip::{External, FLASH};

    /// What the rig says of an image in which `function` does nothing.
    fn complaint(subject: &Subject, function: &str, fault: Fault) -> String {
        const RETURN: [u8; 2] = [0x70, 0x47];
        let mut image = Image::load("images", subject.image).unwrap();
        subject.inject(&image, fault, Oscillators::SLOWEST).unwrap();
        let offset = (image.function(function).unwrap() - FLASH.start) as usize;
        image.flash[offset..][..RETURN.len()].copy_from_slice(&RETURN);
        subject.inject(&image, fault, Oscillators::SLOWEST).unwrap_err().to_string()
    }

    #[test]
    fn an_image_that_does_not_make_its_outputs_safe_is_caught() {
        for subject in [MOTOR, TT_SPARKS, IGNITION] {
            for fault in [Fault::Panic, Fault::Hard, Fault::ClockLost, Fault::StuckHandler] {
                let complaint = complaint(&subject, "make_safe", fault);
                assert!(complaint.starts_with("the outputs"), "{}, {fault:?}: {complaint}", subject.image);
            }
        }
    }

    #[test]
    fn an_image_that_waits_through_a_halt_is_caught() {
        let image = Image::load("breakpoints", MOTOR.image).unwrap();
        let complaint = MOTOR.inject(&image, Fault::DebuggerHalt, Oscillators::SLOWEST).unwrap_err();
        assert_eq!(complaint.to_string(), "the pins never fell");
    }

    #[test]
    fn a_slow_engine_that_stops_and_starts_is_no_fault() {
        const KEYS: &[&str] = &[
            "engine.rpm=420",
            "engine.cycles=30",
            "engine.faults.dropouts=[{at='0s',length='200ms'},{at='1s',length='400ms'}]",
        ];
        let never = Trigger { pins: [0; 3], ..ENGINE.trigger };
        for subject in SUBJECTS {
            let Plant::Engine(name, keys) = subject.plant else { continue };
            let plant = Plant::Engine(name, [keys, KEYS].concat().leak());
            let image = Image::load("images", subject.image).unwrap();
            let (_, timeline) = Subject { plant, trigger: never, ..subject }
                .run(&image, |bench| bench.oscillators = Oscillators::FASTEST)
                .unwrap();
            assert_eq!(timeline.pwm_off, None, "{} stopped", subject.image);
        }
    }

    #[test]
    fn a_board_with_a_crystal_runs_on_that() {
        let oscillators = Oscillators { external: Some(External::Crystal), ..Oscillators::SLOWEST };
        MOTOR.inject(&Image::load("images", MOTOR.image).unwrap(), Fault::ClockLost, oscillators).unwrap();
    }
}
