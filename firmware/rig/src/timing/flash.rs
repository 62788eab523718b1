//! The STM32F103's flash, and its prefetch buffer of two 64-bit lines (RM0008 section 3.3.3).
//!
//! Flash does one read at a time, of a line or of data, and finishes a read that it has begun.

const WORDS_IN_A_LINE: u8 = 2;
const BUFFER_WORDS: u8 = 2 * WORDS_IN_A_LINE;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flash {
    pub wait_states: u8,
    /// What is left of the read in progress.
    busy_cycles: u8,
    /// What that read will add to the buffer: nothing if it is of data, or a branch has overtaken it.
    arriving_words: u8,
    buffered_words: u8,
    /// The words in the next line that lie before a branch's target.
    unwanted_words: u8,
    data_is_waiting: bool,
}

impl Flash {
    pub fn tick(&mut self) {
        if self.busy_cycles == 0 {
            self.arriving_words = if std::mem::take(&mut self.data_is_waiting) {
                0
            } else if self.buffered_words + WORDS_IN_A_LINE <= BUFFER_WORDS {
                WORDS_IN_A_LINE - std::mem::take(&mut self.unwanted_words)
            } else {
                return;
            };
            self.busy_cycles = 1 + self.wait_states;
        }
        self.busy_cycles -= 1;
        if self.busy_cycles == 0 {
            self.buffered_words += self.arriving_words;
        }
    }

    /// Hands over the next word of code, if the buffer has it.
    pub fn take_word(&mut self) -> bool {
        let has_word = self.buffered_words > 0;
        self.buffered_words -= u8::from(has_word);
        has_word
    }

    /// Empties the buffer, and prefetches from `address` on.
    pub fn redirect(&mut self, address: u32) {
        (self.buffered_words, self.arriving_words) = (0, 0);
        self.unwanted_words = (address / 4) as u8 % WORDS_IN_A_LINE;
    }

    /// Puts a read of data ahead of the next prefetch, and gives the cycles that the load must wait.
    pub fn read_data(&mut self) -> u8 {
        self.data_is_waiting = true;
        self.busy_cycles + self.wait_states
    }
}
