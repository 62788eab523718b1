//! Two outputs for an engine application's own use: 0 is PA6, and 1 is PA7.

use crate::Board;
use crate::board::registers;

/// Makes both outputs, which start low.
pub fn start(_: &Board) {
    registers()
        .GPIOA
        .crl()
        .modify(|_, w| w.mode6().output().cnf6().push_pull().mode7().output().cnf7().push_pull());
}

/// Drives one output, in a single write that no handler can split.
#[inline(always)]
pub fn drive(output: u8, is_high: bool) {
    let pin = 6 + output % 2;
    registers().GPIOA.bsrr().write(|w| w.bs(pin).bit(is_high).br(pin).bit(!is_high));
}
