//! Masks interrupts.

use core::arch::asm;

/// The `cortex-m` crate makes each of these instructions a call, which would triple their cost.
#[inline(always)]
pub fn masked<R>(section: impl FnOnce() -> R) -> R {
    let mask: u32;
    // SAFETY: masking is always sound. With no `nomem`, no access moves across it.
    unsafe { asm!("mrs {}, PRIMASK", "cpsid i", out(reg) mask, options(nostack, preserves_flags)) };
    let result = section();
    // SAFETY: it restores the mask that was found, so an enclosing section stays masked. The
    // barrier makes a pending interrupt come before the next instruction.
    unsafe { asm!("msr PRIMASK, {}", "isb", in(reg) mask, options(nostack, preserves_flags)) };
    result
}
