//! Marks the end of each step for the rig, in the very image that is flashed.
//!
//! A mark is one `nop`, whose address and step are listed in a section that is never loaded. A bare
//! label would be free, but it could not be told from a branch target at the same address.

macro_rules! mark_one_of {
    ($step:expr; $($number:literal)*) => {
        match $step {
            // SAFETY: a `nop` has no effect, and the listing is no part of the program.
            $($number => unsafe {
                core::arch::asm!(
                    "2: nop",
                    ".pushsection .flextt_steps, \"\", %progbits",
                    concat!(".word 2b, ", $number),
                    ".popsection",
                    options(nomem, nostack, preserves_flags),
                )
            },)*
            _ => unreachable!(),
        }
    };
}

/// `step` is a constant wherever this is inlined, so one arm is all that remains.
#[inline(always)]
pub fn close(step: u8) {
    mark_one_of!(step;
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
        32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63);
}

pub fn start() {}

#[inline(always)]
pub fn handle(handler: impl FnOnce()) {
    handler();
}

#[inline(always)]
pub fn asleep(sleep: impl FnOnce()) {
    sleep();
}
