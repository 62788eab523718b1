//! The motor and its instruments, wired to the chip.

mod hardware;

use std::cell::{Cell, RefCell};

use flextt_control::ControlStep;
use flextt_control::motor::{Command, Driver, Halls, TelemetryReader};

use super::MotorRun;
use super::meter::{Sample, Scope, Stage, Totals};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Bench, Core, Instant, Line, Mcu, Priority, Span};
use crate::model::motor::MotorModel;
use crate::plant::motor::Motor;
use crate::probe::{Fold, RowSink};

const HALL_LINE: Line = Line::A;
pub const TICK_LINE: Line = Line::B;
pub const PREEMPTION_LINE: Line = Line::C;

/// The scope shows this much of the end of a run, or all of one that is not ten times as long.
const SCOPE_LENGTH: Span = Span::MILLISECOND.times(6);

pub type MotorMcu<'m, 'b> = Mcu<'m, MotorBench<'b>>;

pub struct MotorBench<'a> {
    model: &'a MotorModel,
    has_hall_interrupt: bool,
    interrupts: Cell<u64>,
    driver_calls: Cell<u64>,
    state: RefCell<State<'a>>,
}

struct State<'a> {
    motor: Motor,
    probes: Probes,
    /// The sensors as the interrupt's edge detector last saw them.
    halls: Halls,
    /// The true Hall state when the sensors were last read, and when the rotor entered it.
    sensed: (i64, Instant),
    /// The true Hall state at the last commutation.
    commutated_for: i64,
    delays: Fold,
    missed_commutations: u64,
    link: TelemetryReader,
    readings: Fold,
    new_reading: Option<f64>,
    rows: RowSink<'a, Sample>,
    last_sample: Totals,
    measuring_from: Option<Totals>,
    /// The index of the conditions in force.
    stage: usize,
    /// The totals at this stage's midpoint, once that has passed.
    halfway: Option<Totals>,
    /// The shaft's speed in the second half of this stage.
    stage_rpm: Fold,
    stages: Vec<Stage>,
    next_reading_of_meters: Instant,
}

/// The instruments that see every step of the motor's simulation.
struct Probes {
    peak_a: f64,
    peak_before_measuring_a: f64,
    scope_from: Instant,
    scope: Scope,
    hall_pins: [Signal; 3],
    bridge_pins: [[Signal; 2]; 3],
}

impl<'a> MotorBench<'a> {
    pub fn new(
        model: &'a MotorModel,
        driver: Driver,
        core: &Core,
        seed: u64,
        rows: RowSink<'a, Sample>,
    ) -> Self {
        let (has_hall_interrupt, trace) = (driver == Driver::EventTriggered, core.trace());
        if has_hall_interrupt {
            core.wire(HALL_LINE, Priority::Highest, "hall");
            core.wire(PREEMPTION_LINE, Priority::MainLoop, "pre-emption");
        } else {
            core.wire(PREEMPTION_LINE, Priority::Low, "pre-emption");
        }
        core.wire(TICK_LINE, Priority::High, "tick");
        core.name_task("commutate", [ControlStep::PollHalls, ControlStep::PlanPoll, ControlStep::HallEdge]);
        for (name, step) in [
            ("measure", ControlStep::MeasureSpeed),
            ("control", ControlStep::ControlSpeed),
            ("report", ControlStep::SendTelemetry),
        ] {
            core.name_task(name, [step]);
        }
        trace.settle(Instant::START);
        core.observe_at(Instant::START);

        let (mut motor, length) = (Motor::new(&model.motor, seed), model.end().elapsed());
        motor.set_load(model.conditions[0].load_mnm);
        let pin = |name: String| trace.signal(Group::Pin, &name);
        let probes = Probes {
            peak_a: 0.0,
            peak_before_measuring_a: 0.0,
            scope_from: Instant::after_start(if length > SCOPE_LENGTH * 10 {
                length - SCOPE_LENGTH
            } else {
                Span::ZERO
            }),
            scope: Vec::new(),
            hall_pins: ["A", "B", "C"].map(|leg| pin(format!("hall {leg}"))),
            bridge_pins: ["A", "B", "C"].map(|leg| ["high", "low"].map(|side| pin(format!("{leg} {side}")))),
        };
        let state = State {
            halls: motor.halls(),
            sensed: motor.hall_state(),
            motor,
            probes,
            commutated_for: 0,
            delays: Fold::default(),
            missed_commutations: 0,
            link: TelemetryReader::default(),
            readings: Fold::default(),
            new_reading: None,
            rows,
            last_sample: Totals::default(),
            measuring_from: None,
            stage: 0,
            halfway: None,
            stage_rpm: Fold::default(),
            stages: Vec::new(),
            next_reading_of_meters: Instant::START,
        };
        Self {
            model,
            has_hall_interrupt,
            interrupts: Cell::new(0),
            driver_calls: Cell::new(0),
            state: RefCell::new(state),
        }
    }

    #[inline]
    pub fn count_interrupt(&self, line: Line) {
        self.interrupts.set(self.interrupts.get() + 1);
        self.driver_calls.set(self.driver_calls.get() + u64::from(line != TICK_LINE));
    }

    pub fn command(&self) -> Command {
        self.model.conditions[self.state.borrow().stage].command
    }

    pub fn finish(self, core: &Core) -> MotorRun {
        let mut state = self.state.into_inner();
        state.advance(core);
        let totals = Totals::new(core, &state.motor, self.interrupts.get(), self.driver_calls.get());
        let from = state.measuring_from.unwrap_or(totals);
        let (averages, rpm) = (totals.since(&from, self.model), state.readings.spread());
        let Probes { peak_a, peak_before_measuring_a, scope, .. } = state.probes;
        MotorRun {
            name: "",
            rpm,
            averages,
            rpm_per_a: rpm
                .filter(|_| averages.current_a > 0.0)
                .map(|rpm| rpm.mean.abs() / averages.current_a),
            relative_efficiency_percent: None,
            commutation_delay_us: state.delays.spread_us(),
            missed_commutations: state.missed_commutations,
            illegal_hall_states: 0,
            peak_phase_current_a: peak_a,
            peak_phase_current_from_rest_a: peak_a.max(peak_before_measuring_a),
            exceeds_bridge_rating: peak_a.max(peak_before_measuring_a) > self.model.motor.bridge_rating_a,
            transient_overloads: 0,
            energy_j: totals.energy - from.energy,
            stages: if self.model.conditions.len() > 1 { state.stages.clone() } else { Vec::new() },
            every_stage: state.stages,
            scope,
        }
    }

    /// Takes a sample, starts measuring and changes the conditions, whichever are due. Returns when the next of
    /// those is.
    fn read_meters(&self, core: &Core, state: &mut State) -> Instant {
        let (model, now) = (self.model, core.now());
        let totals = Totals::new(core, &state.motor, self.interrupts.get(), self.driver_calls.get());
        if now >= state.last_sample.at + model.sample_period {
            let current_a = totals.since(&state.last_sample, model).current_a;
            state.last_sample = totals;
            let (shaft_rpm, phase_currents_a) = (state.motor.rpm(), state.motor.currents_a());
            if state.halfway.is_some() && state.measuring_from.is_some() {
                state.stage_rpm.add(shaft_rpm);
            }
            let sample =
                Sample { at: now, shaft_rpm, rpm: state.new_reading.take(), current_a, phase_currents_a };
            if (state.rows)(&sample).is_break() {
                core.end_at(now);
            }
        }
        let settled = Instant::after_start(model.settle);
        if now == settled {
            state.measuring_from = Some(totals);
            state.probes.peak_before_measuring_a = std::mem::take(&mut state.probes.peak_a);
        }
        let times_of = |stage: usize| {
            let (from, end) = (
                model.conditions[stage].from,
                model.conditions.get(stage + 1).map_or(model.end(), |next| next.from),
            );
            [from + (end - from).scaled(0.5), end]
        };
        let (stage, halfway) = (&mut state.stage, &mut state.halfway);
        if now == times_of(*stage)[0] {
            *halfway = Some(totals);
        }
        if let Some(halfway) = halfway.take_if(|_| now == times_of(*stage)[1]) {
            state.stages.push(Stage::new(
                &model.conditions[*stage],
                totals.since(&halfway, model),
                std::mem::take(&mut state.stage_rpm).spread(),
            ));
            *stage = (*stage + 1).min(model.conditions.len() - 1);
            state.motor.set_load(model.conditions[*stage].load_mnm);
        }
        let times = times_of(*stage).into_iter().chain([settled, state.last_sample.at + model.sample_period]);
        times.filter(|&at| at > now).min().unwrap_or(Instant::NEVER)
    }
}

impl Bench for MotorBench<'_> {
    fn observe(&self, core: &Core) {
        let state = &mut *self.state.borrow_mut();
        state.advance(core);
        if core.now() >= state.next_reading_of_meters {
            state.next_reading_of_meters = self.read_meters(core, state);
        }
        let mut next = state.next_reading_of_meters;
        if self.has_hall_interrupt {
            let halls = state.motor.halls();
            if halls != state.halls {
                state.halls = halls;
                core.request(HALL_LINE, core.now());
            }
            next = next.min(state.motor.next_hall_change());
        }
        core.observe_at(next);
    }
}

impl State<'_> {
    #[inline]
    fn advance(&mut self, core: &Core) {
        let (probes, trace, from) = (&mut self.probes, core.trace(), self.motor.now());
        self.motor.advance(core.now(), |motor| {
            probes.peak_a = motor.currents_a().into_iter().map(f64::abs).fold(probes.peak_a, f64::max);
            if motor.now() >= probes.scope_from {
                probes.scope.push((motor.now(), motor.currents_a()));
            }
            if trace.is_on() {
                // A true edge is timed within its step. A glitch shows from the step's end.
                let at = Some(motor.hall_state().1)
                    .filter(|&edge| edge >= from && edge + Span::MICROSECOND * 25 >= motor.now());
                for (&pin, bit) in probes.hall_pins.iter().zip([0b100, 0b010, 0b001]) {
                    trace.set(at.unwrap_or(motor.now()), pin, motor.halls().0 & bit != 0);
                }
            }
        });
        trace.settle(core.now());
    }
}
