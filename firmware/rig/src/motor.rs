//! The motor images, wired to the simulator's motor.

use anyhow::{Result, bail, ensure};
use flextt::rig::{AnyStudy, Instant, Motor, MotorStudy, Setup, Span, Study, Usage};
use flextt_control::motor::{Command, Driver, Leg, Rpm, TelemetryReader};

use crate::chip::{Sensor, Wiring};
use crate::emulator::{self, Outcome};
use crate::image::Image;

pub const DRIVERS: [Driver; 3] = [Driver::HighRate, Driver::LowRate, Driver::MultiRate];

/// An image, and the keys that say what it does from reset.
pub struct Application {
    pub image: &'static str,
    keys: &'static [&'static str],
    /// A key for each setting of its speed jumper.
    commands: &'static [&'static str],
}

pub const OPEN_LOOP: Application =
    Application { image: "motor", keys: &["motor.ramp=100ms"], commands: &["motor.duty_percent=100"] };
pub const HALL_SPEED: Application = Application {
    image: "hall-speed",
    keys: &[
        "motor.ramp=100ms",
        "motor.settle=1s",
        "motor.encoder_counts_per_turn=0",
        "motor.hall_spacing_deg=60",
        "motor.kp_percent_per_krpm=1.302",
        "motor.ki_percent_per_krpm_s=325.5",
    ],
    commands: &["motor.speed_rpm=300", "motor.speed_rpm=15000"],
};

/// The cost table is measured with a load and glitches, and the comparison has neither.
const MEASURING: [&str; 2] = ["motor.load_mnm=10", "motor.hall_glitches_per_s=200"];
/// How far the emulated shaft may be from its set point, and its telemetry from the shaft.
const SPEED_TOLERANCE: f64 = 0.02;
const PORT_B: usize = 1;
const FIRST_HALL_PIN: u32 = 6;

struct MotorBench<'a> {
    study: &'a MotorStudy,
    jumpers: u32,
    motor: Motor,
    /// The core's usage at the start and the end of measuring.
    usages: Vec<Usage>,
    revolutions: Vec<f64>,
}

impl<'a> MotorBench<'a> {
    fn new(setup: &Setup, study: &'a MotorStudy, driver: Driver, is_fast: bool) -> Self {
        let mut motor = Motor::new(&study.model.motor, setup.seed);
        motor.set_load(study.model.conditions[0].load_mnm);
        let jumpers = u32::from(driver == Driver::HighRate)
            | u32::from(driver == Driver::LowRate) << 1
            | u32::from(is_fast) << 5;
        Self { study, jumpers, motor, usages: Vec::new(), revolutions: Vec::new() }
    }

    fn motor_at(&mut self, now: Instant) -> &mut Motor {
        self.motor.advance(now, |_| {});
        &mut self.motor
    }
}

impl Wiring for MotorBench<'_> {
    fn next_event(&mut self) -> Option<Instant> {
        [Instant::after_start(self.study.model.settle), self.study.model.end()]
            .get(self.usages.len())
            .copied()
    }

    fn advance(&mut self, usage: Usage) -> Option<(Sensor, bool)> {
        let revolutions = self.next_event().map(|now| self.motor_at(now).turns());
        self.revolutions.extend(revolutions);
        self.usages.push(usage);
        None
    }

    /// Reads the bridge's legs from its pins, as in Table 9-1.
    fn drive(&mut self, now: Instant, port: usize, pins: u32) {
        let leg = |index: usize| match (pins >> (13 + index) & 1, pins >> (10 + index) & 1) {
            (0, _) => Leg::Floating,
            (_, 0) => Leg::Low,
            _ => Leg::High,
        };
        if port == PORT_B {
            self.motor_at(now).drive(std::array::from_fn(leg));
        }
    }

    fn sense(&mut self, now: Instant, port: usize) -> u32 {
        if port == PORT_B {
            u32::from(self.motor_at(now).halls().0) << FIRST_HALL_PIN | self.jumpers
        } else {
            u32::MAX
        }
    }

    fn open_collectors(&self, port: usize) -> u32 {
        if port == PORT_B { 0b111 << FIRST_HALL_PIN } else { 0 }
    }

    fn has_encoder(&self) -> bool {
        true
    }

    fn encoder(&mut self, now: Instant) -> u16 {
        self.motor_at(now).read_encoder().0
    }

    fn set_duty(&mut self, now: Instant, counts: u16) {
        self.motor_at(now).set_duty(counts);
    }
}

fn emulate(
    image: &Image,
    setup: &Setup,
    study: &MotorStudy,
    driver: Driver,
    is_fast: bool,
) -> Result<(Outcome, Figures)> {
    let mut bench = MotorBench::new(setup, study, driver, is_fast);
    let outcome = emulator::run(image, &mut bench)?;
    let [from, to] = bench.usages[..] else { bail!("the motor image stopped early") };
    let mut link = TelemetryReader::default();
    let reports = outcome.serial.iter().filter_map(|&byte| link.take(byte));
    let speeds: Vec<_> = reports
        .skip((study.model.settle / (Span::MILLISECOND * 10)) as usize)
        .map(|report| f64::from(report.speed.0))
        .collect();
    let ticks = study.model.duration / Span::MILLISECOND;
    let figures = Figures {
        shaft_rpm: 60.0 * (bench.revolutions[1] - bench.revolutions[0]) / study.model.duration.seconds(),
        rpm: speeds.iter().sum::<f64>() / speeds.len() as f64,
        preemptions_per_s: (to.interrupts - from.interrupts - ticks) as f64 / study.model.duration.seconds(),
        total_cpu_percent: 100.0 * (to.cpu - from.cpu).ratio(study.model.duration),
    };
    Ok((outcome, figures))
}

struct Figures {
    shaft_rpm: f64,
    rpm: f64,
    preemptions_per_s: f64,
    total_cpu_percent: f64,
}

pub const HEADINGS: &str = "image,driver,rpm_emulated,rpm_simulated,preemptions_per_s_emulated,\
    preemptions_per_s_simulated,total_cpu_percent_emulated,total_cpu_percent_simulated\n";

impl Application {
    fn scenario(&self, command: &str, more: &[&str]) -> Result<(Setup, MotorStudy)> {
        let keys = [self.keys, &["motor.duration=1s", command], more].concat();
        let scenario = crate::scenario("motor-no-load", keys.iter())?;
        let AnyStudy::Motor(study) = scenario.study else { bail!("not a motor scenario") };
        Ok((scenario.setup, study))
    }

    /// Lends `run` a motor at rest, with the jumpers set for the multi-rate driver and the fastest speed.
    pub fn wire<R>(&self, run: impl FnOnce(&mut dyn Wiring) -> Result<R>) -> Result<R> {
        let (setup, study) = self.scenario(self.commands[self.commands.len() - 1], &[])?;
        run(&mut MotorBench::new(&setup, &study, Driver::MultiRate, true))
    }

    /// One run at each setting of the speed jumper.
    pub fn measure(&self, image: &Image, driver: Driver) -> Result<Vec<Outcome>> {
        let run = |(command, is_fast): (&&str, bool)| {
            let (setup, study) = self.scenario(command, &MEASURING)?;
            Ok(emulate(image, &setup, &study, driver, is_fast)?.0)
        };
        self.commands.iter().zip([false, true]).map(run).collect()
    }

    /// Holds the image to the simulator with each setting of its jumpers, and gives a row for each.
    pub fn compare(&self, image: &Image) -> Result<String> {
        let costs = format!("core.costs={}", crate::repository().join("profiles/measured.toml").display());
        let mut rows = String::new();
        for (command, is_fast) in self.commands.iter().zip([false, true]) {
            let (setup, study) = self.scenario(command, &[&costs])?;
            for driver in DRIVERS {
                let emulated = emulate(image, &setup, &study, driver, is_fast)?.1;
                rows += &agreement(
                    &format!("{},{}", self.image, MotorStudy::name(driver)),
                    &emulated,
                    &setup,
                    &study,
                    driver,
                )?;
            }
        }
        Ok(rows)
    }
}

fn agreement(
    name: &str,
    emulated: &Figures,
    setup: &Setup,
    study: &MotorStudy,
    driver: Driver,
) -> Result<String> {
    let is_near = |value: f64, right: f64, tolerance: f64| (value / right - 1.0).abs() <= tolerance;
    let Figures { shaft_rpm, rpm, .. } = *emulated;
    ensure!(is_near(rpm, shaft_rpm, SPEED_TOLERANCE), "{name} reports {rpm:.1} RPM at {shaft_rpm:.1}");
    if let Command::Speed(Rpm(set_rpm)) = study.model.conditions[0].command {
        ensure!(
            is_near(shaft_rpm, set_rpm.into(), SPEED_TOLERANCE),
            "{name} holds {shaft_rpm:.1} RPM for {set_rpm}"
        );
    }
    let (run, mut row) = (study.summarise(setup, driver)?, name.to_owned());
    for (what, emulated, simulated, tolerance) in [
        ("speed", rpm, run.rpm.map_or(0.0, |rpm| rpm.mean), 0.005),
        ("pre-emptions", emulated.preemptions_per_s, run.averages.preemptions_per_s, 0.02),
        ("CPU use", emulated.total_cpu_percent, run.averages.total_cpu_percent, 0.05),
    ] {
        ensure!(
            is_near(emulated, simulated, tolerance),
            "{name}: the {what} is {emulated:.2} emulated and {simulated:.2} simulated"
        );
        row += &format!(",{emulated:.2},{simulated:.2}");
    }
    Ok(row + "\n")
}
