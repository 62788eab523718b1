//! DMA1 (RM0008 section 13.4), copying half-words from a register to a circular buffer.

use std::collections::VecDeque;

use super::{Access, unmodelled};

/// Enabled, circular, memory incremented, and 16 bits on both sides.
const CIRCULAR_HALF_WORDS: u32 = 1 | 1 << 5 | 1 << 7 | 1 << 8 | 1 << 10;

#[derive(Clone, Copy, Default)]
struct Channel {
    is_enabled: bool,
    length: u32,
    done: u32,
    source: u32,
    destination: u32,
}

#[derive(Default)]
pub struct Dma {
    channels: [Channel; 7],
    /// Writes that have yet to reach RAM.
    pub transfers: VecDeque<(u32, u16)>,
}

impl Dma {
    pub fn access(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        let Some(channel) =
            offset.checked_sub(8).and_then(|offset| self.channels.get_mut(offset as usize / 20))
        else {
            return unmodelled();
        };
        match ((offset - 8) % 20, written) {
            (4, None) => return Ok(channel.length - channel.done),
            (_, Some(_)) if channel.is_enabled => {
                return Err("the channel is enabled, so its registers are locked".into());
            }
            (0, Some(CIRCULAR_HALF_WORDS)) if channel.length > 0 => channel.is_enabled = true,
            (4, Some(length)) => channel.length = length & 0xffff,
            (8, Some(address)) => channel.source = address,
            (12, Some(address)) => channel.destination = address,
            _ => return unmodelled(),
        }
        Ok(0)
    }

    /// Channels count from 1, as in the manual.
    pub fn is_enabled(&self, channel: usize) -> bool {
        self.channels[channel - 1].is_enabled
    }

    /// Answers a request from the register at `source`, which holds `value`.
    pub fn transfer(&mut self, channel: usize, source: u32, value: u16) -> Access<()> {
        let state = &mut self.channels[channel - 1];
        if state.source != source {
            return Err(format!(
                "DMA channel {channel} reads {:#x}, but its request comes from {source:#x}",
                state.source
            ));
        }
        self.transfers.push_back((state.destination + 2 * state.done, value));
        state.done = (state.done + 1) % state.length;
        Ok(())
    }
}
