//! The crank task of the two designs that sync as soon as they see a cycle start.

use super::{EngineHardware, PAYLOAD_TICKS, PayloadTick, raise_sync};
use crate::crank::{CaptureBuffers, Crank, Decoder};

#[derive(Debug)]
pub(super) struct SyncOnDetection<D> {
    pub crank: Crank<D>,
    next_tick: PayloadTick,
}

impl<D: Decoder> SyncOnDetection<D> {
    pub const fn new(crank: Crank<D>) -> Self {
        Self { crank, next_tick: PayloadTick { index: PAYLOAD_TICKS, ..PayloadTick::UNKNOWN } }
    }

    #[inline]
    pub fn poll(
        &mut self,
        hardware: &impl EngineHardware,
        buffers: &impl CaptureBuffers,
        mut payload: impl FnMut(PayloadTick),
    ) {
        hardware.set_sync(false);
        self.crank.sample(hardware, buffers);
        while let Some(tooth) = self.crank.next_tooth(hardware) {
            if tooth.index == 0 {
                raise_sync(hardware);
                self.next_tick =
                    PayloadTick { index: 0, cycle_start: tooth.pulse.start, last_period: tooth.periods[0] };
            }
            while self.next_tick.index < PAYLOAD_TICKS
                && tooth.index >= tooth_of_tick(self.next_tick.index, self.crank.wheel().teeth())
            {
                payload(self.next_tick);
                self.next_tick.index += 1;
            }
        }
    }
}

/// The tooth that starts a payload tick. With no timer to follow, a cycle's `teeth` space them out.
#[doc(hidden)]
#[inline]
pub fn tooth_of_tick(tick: u8, teeth: u16) -> u16 {
    (u16::from(tick) * (teeth + 1) / u16::from(PAYLOAD_TICKS + 1)).min(teeth - 1)
}
