//! What the core stacks as it takes an interrupt (ARMv7-M Architecture Reference Manual, section B1.5.6).
//!
//! A handler may change it, which is how a guardian stops a job.

use unicorn_engine::RegisterARM::{self, IPSR, LR, R0, R1, R2, R3, R12, SP, XPSR};
use unicorn_engine::{Context, Unicorn, uc_error};

use crate::chip::Exception;

/// The registers that are stacked first. After them come the address to return to, and the status.
const STACKED: [RegisterARM; 6] = [R0, R1, R2, R3, R12, LR];
const BYTES: u64 = 32;

pub struct Frame {
    address: u64,
    registers: Context,
}

impl Frame {
    /// Interrupts the code at `interrupted_at`. The handler's own return leads to `handler_end`.
    pub fn push<D>(
        unicorn: &mut Unicorn<D>,
        exception: Exception,
        interrupted_at: u32,
        handler_end: u32,
    ) -> Result<Self, uc_error> {
        let frame =
            Self { address: (unicorn.reg_read(SP)? - BYTES) & !7, registers: unicorn.context_init()? };
        let mut words = [interrupted_at; 8];
        for (word, register) in words.iter_mut().zip(STACKED) {
            *word = unicorn.reg_read(register)? as u32;
        }
        words[7] = unicorn.reg_read(XPSR)? as u32;
        unicorn.mem_write(frame.address, words.map(u32::to_le_bytes).as_flattened())?;
        unicorn.reg_write(SP, frame.address)?;
        unicorn.reg_write(LR, (handler_end | 1).into())?;
        unicorn.reg_write(IPSR, exception.0 as u64)?;
        Ok(frame)
    }

    /// Gives the address to go on from.
    pub fn pop<D>(self, unicorn: &mut Unicorn<D>) -> Result<u32, uc_error> {
        let mut words = [[0; 4]; 8];
        unicorn.mem_read(self.address, words.as_flattened_mut())?;
        let words = words.map(u32::from_le_bytes);
        unicorn.context_restore(&self.registers)?;
        for (word, register) in words.into_iter().zip(STACKED) {
            unicorn.reg_write(register, word.into())?;
        }
        Ok(words[6])
    }
}
