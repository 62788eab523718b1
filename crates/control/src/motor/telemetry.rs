//! What goes to the PC every 10 ms (section 9.2.5), at a byte a tick so that no task ever waits.
//!
//! A frame is `0xa5`, the fields of [`Telemetry`] with the low byte first, and a byte that makes
//! the sum of all ten zero.

use super::{Duty, Rpm};

const START: u8 = 0xa5;
const LENGTH: usize = 10;

/// One report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Telemetry {
    /// The speed over the last tick if that has a hundred counts, and otherwise its mean since the last report.
    pub speed: Rpm,
    /// The duty that is being applied.
    pub duty: Duty,
    /// How often the Hall sensors have gone into an illegal state, wrapping.
    pub illegal_halls: u16,
}

fn sum(frame: &[u8]) -> u8 {
    frame.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

#[derive(Debug)]
pub(super) struct Sender {
    frame: [u8; LENGTH],
    sent: usize,
}

impl Sender {
    pub const fn new() -> Self {
        Self { frame: [START; LENGTH], sent: LENGTH }
    }

    #[inline]
    pub fn next_byte(&mut self, report: impl FnOnce() -> Telemetry) -> u8 {
        if self.sent >= LENGTH {
            let Telemetry { speed, duty, illegal_halls } = report();
            self.frame[1..5].copy_from_slice(&speed.0.to_le_bytes());
            self.frame[5..7].copy_from_slice(&duty.0.to_le_bytes());
            self.frame[7..9].copy_from_slice(&illegal_halls.to_le_bytes());
            self.frame[9] = sum(&self.frame[..9]).wrapping_neg();
            self.sent = 0;
        }
        self.sent += 1;
        self.frame[self.sent - 1]
    }
}

/// The PC's end of the link. It can start in the middle of a frame.
#[derive(Debug, Default)]
pub struct TelemetryReader {
    latest: [u8; LENGTH],
}

impl TelemetryReader {
    /// Gives a report if `byte` completes one.
    pub fn take(&mut self, byte: u8) -> Option<Telemetry> {
        self.latest.copy_within(1.., 0);
        self.latest[LENGTH - 1] = byte;
        if self.latest[0] != START || sum(&self.latest) != 0 {
            return None;
        }
        let [_, a, b, c, d, e, f, g, h, _] = core::mem::take(&mut self.latest);
        Some(Telemetry {
            speed: Rpm(i32::from_le_bytes([a, b, c, d])),
            duty: Duty(i16::from_le_bytes([e, f])),
            illegal_halls: u16::from_le_bytes([g, h]),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_that_joins_late_gets_every_whole_frame() {
        let report = Telemetry { speed: Rpm(-20_160), duty: Duty(-165), illegal_halls: 3 };
        let (mut sender, mut reader) = (Sender::new(), TelemetryReader::default());
        let bytes = core::iter::repeat_with(|| sender.next_byte(|| report)).take(30).skip(3);
        assert!(bytes.filter_map(|byte| reader.take(byte)).eq([report; 2]));
    }
}
