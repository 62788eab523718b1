//! The bench as the control code sees it: timers, Hall sensors, the bridge, the encoder and a serial port.

use flextt_control::motor::{Halls, Leg, MotorHardware, PREEMPTION_COUNT_US};
use flextt_sched::Stamp;

use super::{HALL_LINE, MotorMcu, State, TICK_LINE};
use crate::kernel::{CompareTimer, Counter, Line};

impl MotorMcu<'_, '_> {
    #[inline]
    pub fn timer(&self, line: Line) -> CompareTimer<'_> {
        let counter = match line {
            TICK_LINE => Counter::of_microseconds(1),
            _ => Counter::of_microseconds(PREEMPTION_COUNT_US.into()),
        };
        CompareTimer { core: self.core, counter, line }
    }

    #[inline]
    fn with_motor<R>(&self, action: impl FnOnce(&mut State) -> R) -> R {
        let state = &mut *self.bench.state.borrow_mut();
        state.advance(self.core);
        action(state)
    }
}

impl MotorHardware for MotorMcu<'_, '_> {
    #[inline]
    fn halls(&self) -> Halls {
        self.with_motor(|state| {
            state.sensed = state.motor.hall_state();
            state.motor.halls()
        })
    }

    #[inline]
    fn drive(&self, legs: [Leg; 3]) {
        if self.bench.state.borrow().motor.legs() == legs {
            let state = &mut *self.bench.state.borrow_mut();
            // A glitch set the bridge for this state before it came.
            if state.sensed.0.abs_diff(state.commutated_for) == 1 {
                state.commutated_for = state.sensed.0;
            }
            return;
        }
        let (now, trace) = (self.core.now(), self.core.trace());
        self.with_motor(|state| {
            state.motor.drive(legs);
            for ([high, low], leg) in state.probes.bridge_pins.into_iter().zip(legs) {
                trace.set(now, high, leg == Leg::High);
                trace.set(now, low, leg == Leg::Low);
            }
            let (sector, edge) = state.sensed;
            let moved = sector.abs_diff(state.commutated_for);
            state.commutated_for = sector;
            if moved > 0 && state.measuring_from.is_some() {
                state.delays.add_span(now - edge);
                state.missed_commutations += moved - 1;
            }
        });
    }

    fn set_duty(&self, counts: u16) {
        self.with_motor(|state| state.motor.set_duty(counts));
    }

    fn encoder(&self) -> Stamp {
        self.with_motor(|state| state.motor.read_encoder())
    }

    fn send(&self, byte: u8) {
        let state = &mut *self.bench.state.borrow_mut();
        if let Some(report) = state.link.take(byte).filter(|_| self.core.is_running()) {
            state.new_reading = Some(report.speed.0.into());
            if state.measuring_from.is_some() {
                state.readings.add(report.speed.0.into());
            }
        }
    }

    fn request_hall_interrupt(&self) {
        if self.bench.has_hall_interrupt {
            self.core.request(HALL_LINE, self.core.now());
        }
    }
}
