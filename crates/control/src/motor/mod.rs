//! A brushless motor on the dual scheduler (chapter 9).
//!
//! A pre-empting task commutates. Three cooperative tasks run each millisecond: the first measures
//! the speed, the second sets the duty, and the third sends [`Telemetry`].
//!
//! The tick timer counts microseconds, and the pre-emption timer steps of [`PREEMPTION_COUNT_US`].

mod commutation;
mod driver;
mod odometer;
mod speed;
mod steadiness;
mod tachometer;
mod telemetry;

use flextt_sched::{Counts, Cpu, Spend, Stamp, Task, Timer};

pub use commutation::{HallSpacing, Halls, Leg};
pub use driver::{Driver, MotorScheduler};
use speed::Controller;
pub use speed::{Command, Duty, Gains, Rpm};
use steadiness::Steadiness;
pub use tachometer::SpeedSensing;
use tachometer::{Position, Tachometer};
use telemetry::Sender;
pub use telemetry::{Telemetry, TelemetryReader};

use crate::ControlStep;

/// The cooperative tick.
pub const TICK: Counts = Counts(1000);
/// One count of the pre-emption timer, in microseconds.
pub const PREEMPTION_COUNT_US: u32 = 10;
const TICKS_A_MINUTE: u32 = 60_000_000 / TICK.0;
/// With fewer counts in a revolution, one count in a tick is more than 60 RPM.
const FINE_ENCODER: u32 = 1000;

/// What the motor code needs from a chip.
pub trait MotorHardware: Cpu + Spend<ControlStep> {
    /// Reads the Hall sensors.
    fn halls(&self) -> Halls;

    /// Sets the bridge's legs A, B and C.
    fn drive(&self, legs: [Leg; 3]);

    /// Sets for how much of each PWM period a [`Leg::High`] is high. It is low for the rest.
    fn set_duty(&self, counts: u16);

    /// Reads the quadrature encoder's counter, which goes up as the motor turns clockwise.
    /// [`SpeedSensing::HallEdges`] never calls it.
    fn encoder(&self) -> Stamp;

    /// Sends a byte. Bytes come a millisecond apart.
    fn send(&self, byte: u8);

    /// Requests the Hall sensors' interrupt, which only [`Driver::EventTriggered`] has.
    fn request_hall_interrupt(&self) {}
}

/// What the main loop must know of the motor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// The encoder's counts in a revolution, of all four edges. With [`SpeedSensing::HallEdges`], the Hall states.
    pub counts_per_turn: u32,
    /// Which sensor gives the speed, and how.
    pub speed_sensing: SpeedSensing,
    /// How many times the Hall states repeat in a revolution.
    pub pole_pairs: u32,
    /// The speed controller's gains. They are reduced when timed edges are far apart, as the speed then lags.
    pub gains: Gains,
    /// The fewest ticks in which the duty may go from none to full.
    pub ramp_ticks: u32,
    /// The longest that [`Driver::MultiRate`] sleeps, in microseconds. The measured speed lags
    /// a hard start, and with no limit the driver would oversleep.
    /// [`MotorControl::pass_uncapped`] lifts it while the speed is steady.
    pub longest_wait_us: u32,
}

impl Config {
    /// No ramp, no controller gain, and a longest wait of 500 µs. An encoder of under 1000 counts
    /// has its edges timed.
    ///
    /// # Panics
    /// If either number is zero.
    pub const fn new(counts_per_turn: u32, pole_pairs: u32) -> Self {
        assert!(counts_per_turn > 0 && pole_pairs > 0, "a motor has an encoder and poles");
        Self {
            counts_per_turn,
            speed_sensing: if counts_per_turn < FINE_ENCODER {
                SpeedSensing::EncoderEdges
            } else {
                SpeedSensing::Count
            },
            pole_pairs,
            gains: Gains { proportional: 0, integral: 0 },
            ramp_ticks: 0,
            longest_wait_us: 500,
        }
    }

    /// As [`Self::new`], for a motor whose Hall sensors give its speed.
    ///
    /// # Panics
    /// If `pole_pairs` is zero.
    pub const fn without_encoder(pole_pairs: u32) -> Self {
        Self { speed_sensing: SpeedSensing::HallEdges, ..Self::new(6 * pole_pairs, pole_pairs) }
    }
}

#[derive(Clone, Copy, Debug)]
enum Job {
    /// First, since jitter in its start is error in the speed (section 9.2.2).
    Measure,
    Control,
    Report,
}

/// The main loop's half of the application.
#[derive(Debug)]
pub struct MotorControl<'a> {
    scheduler: &'a MotorScheduler,
    config: Config,
    tasks: [Task<Job>; 3],
    tachometer: Tachometer,
    controller: Controller,
    steadiness: Steadiness,
    sender: Sender,
}

impl<'a> MotorControl<'a> {
    /// An application that holds the duty at zero until it is given a command.
    pub const fn new(scheduler: &'a MotorScheduler, config: Config) -> Self {
        Self {
            scheduler,
            config,
            tasks: [Task::new(Job::Measure), Task::new(Job::Control), Task::new(Job::Report)],
            tachometer: Tachometer::new(),
            controller: Controller::new(),
            steadiness: Steadiness::new(),
            sender: Sender::new(),
        }
    }

    /// Sets what the motor should do, from the next tick on.
    pub fn command(&mut self, command: Command) {
        self.controller.command(command);
    }

    /// Sleeps until an interrupt, and runs the tick if one has begun. [`Driver::MultiRate`] waits no
    /// more than [`Config::longest_wait_us`], which at low speed costs most of what it would save.
    #[inline]
    pub fn pass(&mut self, hardware: &impl MotorHardware) {
        self.run_tick(hardware, None::<fn()>);
    }

    /// As [`Self::pass`], but while the speed and the duty are steady, [`Driver::MultiRate`] waits
    /// as long as Listing 9.1 says. The control task wakes it when either changes. A timed speed
    /// is too old to trust so far, and keeps to the cap.
    #[inline]
    pub fn pass_uncapped(&mut self, hardware: &impl MotorHardware, preemption_timer: &impl Timer) {
        let scheduler = self.scheduler;
        self.run_tick(hardware, Some(|| scheduler.wake(hardware, preemption_timer)));
    }

    #[inline]
    fn run_tick(&mut self, hardware: &impl MotorHardware, wake_driver: Option<impl Fn()>) {
        let Self { scheduler, config, tasks, tachometer, controller, steadiness, sender } = self;
        scheduler.ttc().dispatch(hardware, tasks, |job| match job {
            Job::Measure => {
                let position = match config.speed_sensing {
                    SpeedSensing::HallEdges => scheduler.track_halls(),
                    _ => Position { count: hardware.encoder(), edge: Stamp(0) },
                };
                tachometer.measure(position, config);
                hardware.spend(ControlStep::MeasureSpeed);
            }
            Job::Control => {
                let (speed, was_past_cap) =
                    (tachometer.speed(), scheduler.planned_wait_us() > config.longest_wait_us);
                let duty = controller.update(speed, config);
                let top_rpm = Tachometer::resolution(config)
                    .and_then(|resolution| steadiness.top_speed(speed, resolution, duty))
                    .filter(|_| wake_driver.is_some());
                match top_rpm {
                    Some(rpm) => scheduler.expect_speed(rpm, u32::MAX, config),
                    None => scheduler.expect_speed(speed.0.unsigned_abs(), config.longest_wait_us, config),
                }
                hardware.spend(ControlStep::ControlSpeed);
                scheduler.set_direction(hardware, duty);
                hardware.set_duty(duty.0.unsigned_abs());
                if let (Some(wake_driver), None, true) = (&wake_driver, top_rpm, was_past_cap) {
                    wake_driver();
                }
            }
            Job::Report => {
                let illegal_halls = scheduler.illegal_halls() as u16;
                let byte = sender.next_byte(|| Telemetry {
                    speed: tachometer.report(config),
                    duty: controller.duty(),
                    illegal_halls,
                });
                hardware.spend(ControlStep::SendTelemetry);
                hardware.send(byte);
            }
        });
    }
}
