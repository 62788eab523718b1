//! A general-purpose timer (RM0008 section 15.4), counting up through its whole range.

use super::{Access, only, unmodelled};

const RANGE: u64 = 1 << 16;
const CHANNELS: usize = 4;
/// The channels' bits in DIER, SR and EGR.
const CHANNEL_BITS: u32 = 0b1_1110;
const UPDATE: u32 = 1;

#[derive(Default)]
pub struct Timer {
    started_at: Option<u64>,
    prescaler: u64,
    /// What the prescaler becomes at an update event.
    buffered_prescaler: u64,
    interrupts_and_requests: u32,
    flags: u32,
    /// CCMR1, and CCMR2 above it. Channel 4 stays as it is at reset: a compare that drives no pin.
    modes: u32,
    polarities_and_enables: u32,
    values: [u16; CHANNELS],
    next_matches: [u64; CHANNELS],
}

impl Timer {
    pub fn is_running(&self) -> bool {
        self.started_at.is_some()
    }

    pub fn requests_interrupt(&self) -> bool {
        self.flags & self.interrupts_and_requests & CHANNEL_BITS != 0
    }

    pub fn access(&mut self, cycle: u64, offset: u32, written: Option<u32>) -> Access<u32> {
        let channel = offset.saturating_sub(0x34) as usize / 4;
        match (offset, written) {
            (0x00, Some(control)) if !self.is_running() => {
                self.started_at = (only(1, control)? == 1).then_some(cycle);
                (0..CHANNELS).for_each(|channel| self.plan_match(channel, cycle));
            }
            (0x0c, Some(value)) => self.interrupts_and_requests = only(CHANNEL_BITS | 0b111 << 9, value)?,
            (0x10, None) => return Ok(self.flags),
            (0x10, Some(keep)) => self.flags &= keep,
            (0x14, Some(UPDATE)) if !self.is_running() => self.prescaler = self.buffered_prescaler,
            (0x14, Some(events)) => self.flags |= only(CHANNEL_BITS, events)?,
            (0x18 | 0x1c, Some(_)) if self.polarities_and_enables != 0 => {
                return Err("a channel's mode is locked once it is enabled".into());
            }
            (0x18, Some(modes)) => self.modes = self.modes & !0xffff | only(0x0303, modes)?,
            (0x1c, Some(modes)) => self.modes = self.modes & 0xffff | only(0x03, modes)? << 16,
            (0x20, Some(value)) => self.polarities_and_enables = only(0x333, value)?,
            (0x24, None) => return Ok(u32::from(self.count(cycle) as u16)),
            (0x28, Some(prescaler)) if !self.is_running() => self.buffered_prescaler = prescaler.into(),
            (0x2c, Some(0xffff)) => {}
            (0x34..=0x40, None) => {
                if self.is_capture(channel) {
                    self.flags &= !(2 << channel);
                }
                return Ok(self.values[channel].into());
            }
            (0x34..=0x40, Some(value)) if !self.is_capture(channel) => {
                self.values[channel] = value as u16;
                self.plan_match(channel, cycle);
            }
            _ => return unmodelled(),
        }
        Ok(0)
    }

    /// Sets the flag of each compare that has matched, and gives the cycle of the next match.
    pub fn catch_up(&mut self, cycle: u64) -> u64 {
        if !self.is_running() {
            return u64::MAX;
        }
        for channel in 0..CHANNELS {
            if self.next_matches[channel] <= cycle {
                self.flags |= 2 << channel;
                self.plan_match(channel, cycle);
            }
        }
        self.next_matches.into_iter().fold(u64::MAX, u64::min)
    }

    /// The input that `channel` should watch, TI1 or for the third TI3, has gone to `level`.
    /// True if `channel` then makes a DMA request.
    pub fn capture(&mut self, channel: usize, cycle: u64, level: bool) -> bool {
        // Each channel selects its own input with 0b01, and its neighbour's with 0b10.
        let is_watching = self.modes >> (8 * channel) & 0b11 == [0b01, 0b10, 0b01][channel];
        let enabled_for_this_edge =
            self.polarities_and_enables >> (4 * channel) & 0b11 == if level { 0b01 } else { 0b11 };
        if is_watching && enabled_for_this_edge {
            self.values[channel] = self.count(cycle) as u16;
            self.flags |= 2 << channel;
        }
        is_watching && enabled_for_this_edge && self.interrupts_and_requests >> (9 + channel) & 1 == 1
    }

    fn is_capture(&self, channel: usize) -> bool {
        self.modes >> (8 * channel) & 0b11 != 0
    }

    fn count(&self, cycle: u64) -> u64 {
        self.started_at.map_or(0, |start| cycle.saturating_sub(start) / (self.prescaler + 1))
    }

    fn plan_match(&mut self, channel: usize, cycle: u64) {
        let next_count = self.count(cycle) + 1;
        let count = next_count + u64::from(self.values[channel]).wrapping_sub(next_count) % RANGE;
        let start = self.started_at.filter(|_| !self.is_capture(channel));
        self.next_matches[channel] = start.map_or(u64::MAX, |start| start + count * (self.prescaler + 1));
    }
}
