//! The core's prefetch unit, which queues code from flash a word at a time.
//!
//! A word is asked for in one cycle, arrives in the next at the soonest, and is decoded in the one after.

use super::flash::Flash;

/// The core asks for another word while it holds no more than this. Arm gives the queue as three words, but
/// not its rule. Both figures are fitted to published counts: see docs/cycle-model.md.
const LOW_HALF_WORDS: u8 = 5;
const LOW_HALF_WORDS_AT_TWO_WAIT_STATES: u8 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fetcher {
    pub flash: Flash,
    has_asked: bool,
    /// The half-words that came in the last cycle, and are not decoded yet.
    arrived_half_words: u8,
    decoded_half_words: u8,
    /// The half-words in the next word that lie before a branch's target.
    unwanted_half_words: u8,
}

impl Fetcher {
    pub fn run(&mut self, cycles: u32) {
        (0..cycles).for_each(|_| self.tick());
    }

    /// Runs until an instruction of this length can start, and gives the cycles that took.
    pub fn wait_for(&mut self, half_words: u8) -> u32 {
        let mut cycles = 0;
        while self.decoded_half_words < half_words {
            self.tick();
            cycles += 1;
        }
        cycles
    }

    /// Takes an instruction that was waited for out of the queue.
    pub fn take(&mut self, half_words: u8) {
        self.decoded_half_words -= half_words;
    }

    /// Drops what is queued, having asked for `address` in the cycle just gone.
    pub fn redirect(&mut self, address: u32) {
        self.flash.redirect(address);
        let unwanted_half_words = (address / 2) as u8 % 2;
        *self = Self { flash: self.flash, has_asked: true, unwanted_half_words, ..Self::default() };
    }

    fn tick(&mut self) {
        self.flash.tick();
        self.decoded_half_words += std::mem::take(&mut self.arrived_half_words);
        if self.has_asked && self.flash.take_word() {
            self.arrived_half_words = 2 - std::mem::take(&mut self.unwanted_half_words);
            self.has_asked = false;
        }
        let low = if self.flash.wait_states < 2 { LOW_HALF_WORDS } else { LOW_HALF_WORDS_AT_TWO_WAIT_STATES };
        self.has_asked |= self.decoded_half_words + self.arrived_half_words <= low;
    }
}
