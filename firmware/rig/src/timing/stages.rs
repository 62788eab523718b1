//! How fetching, decoding and executing overlap. Each method gives the cycles that have passed.
//!
//! The fetcher is run one instruction late: only when the next is known is it clear whether the last one
//! branched, read flash or was overlapped.

use super::fetcher::Fetcher;
use super::instruction::{Instruction, Kind, Target};

/// Assumed, for crossing the bridge to a peripheral bus.
const PERIPHERAL_WAIT_CYCLES: u32 = 3;
/// With no wait states (Arm ka16366, which corrects the manual's 12 for the exit).
const INTERRUPT_ENTRY_CYCLES: u32 = 12;
const INTERRUPT_EXIT_CYCLES: u32 = 10;
/// From asking for a word to executing it, with no wait states.
const FETCH_AND_DECODE_CYCLES: u32 = 2;
/// Long enough for the prefetch buffer and the core's queue to fill.
const FILLING_CYCLES: u32 = 20;

/// Where execution goes on after a jump.
#[derive(Clone, Copy)]
pub struct Destination {
    pub address: u32,
    /// The length of the instruction there.
    pub half_words: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Stages {
    fetcher: Fetcher,
    last: Instruction,
    /// The last instruction's cycles that are counted, but that the fetcher has yet to run for.
    lag_cycles: u32,
    /// The fetcher when the last instruction was decoded, to go back to if it turns out to have branched then.
    fetcher_at_decode: Fetcher,
    cycles_from_decode_to_start: u32,
}

impl Stages {
    /// Ready to execute from `address`.
    pub fn filled(address: u32) -> Self {
        let mut fetcher = Fetcher::default();
        fetcher.redirect(address);
        fetcher.run(FILLING_CYCLES);
        Self::idle(fetcher)
    }

    fn idle(fetcher: Fetcher) -> Self {
        Self {
            fetcher,
            last: Instruction::NOP,
            lag_cycles: 0,
            fetcher_at_decode: fetcher,
            cycles_from_decode_to_start: 0,
        }
    }

    pub fn set_wait_states(&mut self, wait_states: u8) {
        self.fetcher.flash.wait_states = wait_states;
    }

    /// Starts the next instruction. The cycles are those by which it ends after the last one.
    pub fn start(&mut self, instruction: Instruction) -> u32 {
        let free_at = self.cycles_until_free(instruction);
        // It cannot be decoded until the last one has left that stage.
        let mut decoded_at = free_at.min(1);
        self.fetcher.run(decoded_at);
        decoded_at += self.fetcher.wait_for(instruction.half_words);
        let starts_at = free_at.max(decoded_at);
        (self.fetcher_at_decode, self.cycles_from_decode_to_start) = (self.fetcher, starts_at - decoded_at);
        self.fetcher.run(self.cycles_from_decode_to_start);
        self.fetcher.take(instruction.half_words);
        if instruction.kind == Kind::Sleep {
            self.fetcher.run(FILLING_CYCLES);
        }
        if instruction.target != Target::Decoded {
            // Forgetting what cannot matter leaves fewer states to tell apart.
            (self.fetcher_at_decode, self.cycles_from_decode_to_start) = Default::default();
        }

        self.last = instruction;
        let last_ends_at = std::mem::replace(&mut self.lag_cycles, instruction.cycles.into());
        starts_at + self.lag_cycles - last_ends_at
    }

    /// The last instruction has branched. With no wait states, this takes the manual's one to three cycles.
    pub fn branch(&mut self, to: Destination) -> u32 {
        match self.last.target {
            Target::Decoded => {
                self.fetcher = self.fetcher_at_decode;
                self.fetcher.redirect(to.address);
                // However early the target comes, the branch takes the cycle after its own.
                self.fetcher.run(self.cycles_from_decode_to_start + self.lag_cycles + 1);
                1 + self.wait_for(to)
            }
            Target::Executed => self.refill(to, 0),
            Target::Loaded => self.refill(to, 1),
        }
    }

    pub fn read_flash(&mut self) -> u32 {
        // The cycle that gives the address goes first, and the one that brings the data stays to be run.
        if self.lag_cycles > 1 {
            self.fetcher.run(1);
            self.lag_cycles -= 1;
        }
        let cycles = self.fetcher.flash.read_data().into();
        self.fetcher.run(cycles);
        cycles
    }

    pub fn access_register(&mut self) -> u32 {
        self.lag_cycles += PERIPHERAL_WAIT_CYCLES;
        PERIPHERAL_WAIT_CYCLES
    }

    pub fn enter_interrupt(&mut self, handler: Destination) -> u32 {
        let vector_wait_cycles = u32::from(self.fetcher.flash.wait_states);
        self.refill(handler, INTERRUPT_ENTRY_CYCLES + vector_wait_cycles - FETCH_AND_DECODE_CYCLES)
    }

    pub fn leave_interrupt(&mut self, interrupted: Destination) -> u32 {
        self.refill(interrupted, INTERRUPT_EXIT_CYCLES - FETCH_AND_DECODE_CYCLES)
    }

    /// How long after the fetcher's present the last instruction lets this one start (DDI 0337I section 3.3).
    fn cycles_until_free(&self, instruction: Instruction) -> u32 {
        let awaits_address = self.last.result.meets(instruction.address);
        let overlapped = self.lag_cycles.saturating_sub(1);
        match (self.last.kind, instruction.kind) {
            (Kind::Compute, _) if awaits_address => self.lag_cycles + 1,
            (Kind::Load, Kind::Load | Kind::Store) if !awaits_address && instruction.cycles > 1 => overlapped,
            (Kind::Compute, Kind::IfThen(_)) if self.last.half_words == 1 => overlapped,
            _ => self.lag_cycles,
        }
    }

    /// Fetches afresh, starting `delay_cycles` after the last instruction's end.
    fn refill(&mut self, to: Destination, delay_cycles: u32) -> u32 {
        self.fetcher.run(self.lag_cycles + delay_cycles);
        self.fetcher.redirect(to.address);
        delay_cycles + self.wait_for(to)
    }

    fn wait_for(&mut self, to: Destination) -> u32 {
        let cycles = self.fetcher.wait_for(to.half_words);
        *self = Self::idle(self.fetcher);
        cycles
    }
}
