//! The thesis's decoder, for the Rover wheel: 17 pulses and a gap in each half revolution
//! (sections 7.2.1 and 7.2.2).

use flextt_sched::{Counts, Spend};

use super::{Decoder, Loss, Pulse, Verdict, Wheel};
use crate::ControlStep;

const PULSES_PER_CYCLE: u16 = Wheel::ROVER.teeth();

/// The states of Figure 7-6. The last two hold the latest pulse's index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    NoSync,
    NoLock,
    Tentative(u16),
    Locked(u16),
}

/// Finds top dead centre (TDC) from the ratios of neighbouring pulses, and confirms it by count.
#[derive(Debug)]
pub struct RoverDecoder {
    state: State,
    previous: Option<Pulse>,
    previous_held_gap: bool,
}

impl RoverDecoder {
    /// A decoder that has seen no pulse.
    pub const fn new() -> Self {
        Self { state: State::NoSync, previous: None, previous_held_gap: false }
    }

    #[inline]
    fn starts_cycle(&mut self, pulse: Pulse) -> bool {
        let Some(previous) = self.previous.replace(pulse) else { return false };
        let follows_gap = core::mem::replace(&mut self.previous_held_gap, is_running_tdc(pulse, previous));
        follows_gap || is_cranking_tdc(pulse, previous)
    }
}

impl Default for RoverDecoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Decoder for RoverDecoder {
    #[inline]
    fn decode(&mut self, hardware: &impl Spend<ControlStep>, pulse: Pulse) -> Verdict {
        const LAST: u16 = PULSES_PER_CYCLE - 1;
        let (state, verdict) = match (self.state, self.starts_cycle(pulse)) {
            (State::NoSync, _) if !has_even_duty(pulse) => (State::NoSync, Verdict::Unknown),
            (State::NoSync, _) | (State::NoLock | State::Tentative(LAST), false) => {
                (State::NoLock, Verdict::Unknown)
            }
            (State::Tentative(LAST) | State::Locked(LAST), true) => (State::Locked(0), Verdict::Locked(0)),
            (State::NoLock | State::Tentative(_), true) => (State::Tentative(0), Verdict::Tentative(0)),
            (State::Tentative(index), false) => (State::Tentative(index + 1), Verdict::Tentative(index + 1)),
            (State::Locked(LAST), false) => (State::NoLock, Verdict::Lost(Loss::MissingGap)),
            (State::Locked(_), true) => (State::Tentative(0), Verdict::Lost(Loss::EarlyGap)),
            (State::Locked(index), false) => (State::Locked(index + 1), Verdict::Locked(index + 1)),
        };
        self.state = state;
        hardware.spend(ControlStep::DecodePulse);
        verdict
    }

    fn wheel(&self) -> &Wheel {
        &Wheel::ROVER
    }

    fn reset(&mut self) {
        *self = Self::new();
    }
}

#[inline]
fn has_even_duty(pulse: Pulse) -> bool {
    (pulse.length() * 2..=pulse.length() * 3).contains(&(pulse.high * 5))
}

/// A running engine's gap is the long low time of the cycle's last pulse.
#[inline]
fn is_running_tdc(pulse: Pulse, previous: Pulse) -> bool {
    pulse.low * 10 > previous.low * 22 && is_about(pulse.high, previous.low)
}

/// A cranking engine slows at compression, and shows a long high time in the cycle's first pulse.
#[inline]
fn is_cranking_tdc(pulse: Pulse, previous: Pulse) -> bool {
    pulse.high * 10 > previous.high * 23 && is_about(pulse.low, previous.low)
}

#[inline]
fn is_about(span: Counts, reference: Counts) -> bool {
    reference * 6 < span * 10 && span * 10 < reference * 17
}

#[cfg(test)]
mod tests {
    use flextt_sched::Time;

    use super::*;

    const EVEN: (u32, u32) = (100, 100);
    const GAP: (u32, u32) = (100, 300);
    const LONG_HIGH: (u32, u32) = (300, 100);

    struct Free;
    impl Spend<ControlStep> for Free {
        fn spend(&self, _: ControlStep) {}
    }

    /// Feeds `count` like pulses, and returns the last verdict.
    fn feed(decoder: &mut RoverDecoder, count: usize, (high, low): (u32, u32)) -> Verdict {
        let pulse = Pulse { start: Time(0), high: Counts(high), low: Counts(low) };
        (0..count).fold(Verdict::Unknown, |_, _| decoder.decode(&Free, pulse))
    }

    /// Feeds `even` even pulses and a gap, and returns the verdict on the pulse after them.
    fn after_gap(decoder: &mut RoverDecoder, even: usize) -> Verdict {
        let _ = (feed(decoder, even, EVEN), feed(decoder, 1, GAP));
        feed(decoder, 1, EVEN)
    }

    fn locked() -> RoverDecoder {
        let mut decoder = RoverDecoder::new();
        assert_eq!(after_gap(&mut decoder, 3), Verdict::Tentative(0));
        assert_eq!(after_gap(&mut decoder, 15), Verdict::Locked(0));
        decoder
    }

    #[test]
    fn uneven_start_up_noise_is_ignored() {
        let mut decoder = RoverDecoder::new();
        let _ = (feed(&mut decoder, 3, (39, 61)), feed(&mut decoder, 3, (61, 39)));
        assert_eq!(decoder.state, State::NoSync);
        let _ = feed(&mut decoder, 1, (40, 60));
        assert_eq!(decoder.state, State::NoLock);
    }

    #[test]
    fn a_locked_decoder_numbers_the_pulses() {
        assert_eq!(feed(&mut locked(), 16, EVEN), Verdict::Locked(16));
    }

    #[test]
    fn a_second_gap_at_the_wrong_count_does_not_lock() {
        let mut decoder = RoverDecoder::new();
        let _ = after_gap(&mut decoder, 3);
        assert_eq!(after_gap(&mut decoder, 14), Verdict::Tentative(0));
    }

    #[test]
    fn an_early_or_missing_gap_loses_the_lock() {
        assert_eq!(after_gap(&mut locked(), 14), Verdict::Lost(Loss::EarlyGap));
        assert_eq!(feed(&mut locked(), 17, EVEN), Verdict::Lost(Loss::MissingGap));
    }

    #[test]
    fn the_cranking_pattern_locks_and_hands_over_to_the_running_one() {
        let mut decoder = RoverDecoder::new();
        for expected in [Verdict::Tentative(0), Verdict::Locked(0)] {
            let _ = feed(&mut decoder, 16, EVEN);
            assert_eq!(feed(&mut decoder, 1, LONG_HIGH), expected);
        }
        assert_eq!(after_gap(&mut decoder, 15), Verdict::Locked(0));
    }

    #[test]
    fn the_tdc_thresholds_are_strict() {
        let pulse = |high, low| Pulse { start: Time(0), high: Counts(high), low: Counts(low) };
        let running = |high, low| is_running_tdc(pulse(high, low), pulse(100, 100));
        assert!(running(100, 221) && running(61, 300) && running(169, 300));
        assert!(!running(100, 220) && !running(60, 300) && !running(170, 300));
        let cranking = |high, low| is_cranking_tdc(pulse(high, low), pulse(100, 100));
        assert!(cranking(231, 100) && cranking(300, 61) && cranking(300, 169));
        assert!(!cranking(230, 100) && !cranking(300, 60) && !cranking(300, 170));
    }
}
