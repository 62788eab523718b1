//! The crank task of the two designs that sync as soon as they see a cycle start.

use super::{EngineHardware, PAYLOAD_SLOTS, Slot, raise_sync};
use crate::crank::{CaptureBuffers, Crank, Decoder};

#[derive(Debug)]
pub(super) struct SyncOnDetection<D> {
    crank: Crank<D>,
    next_slot: Slot,
}

impl<D: Decoder> SyncOnDetection<D> {
    pub const fn new(crank: Crank<D>) -> Self {
        Self { crank, next_slot: Slot { index: PAYLOAD_SLOTS, ..Slot::UNKNOWN } }
    }

    #[inline]
    pub fn poll(
        &mut self,
        hardware: &impl EngineHardware,
        buffers: &impl CaptureBuffers,
        mut payload: impl FnMut(Slot),
    ) {
        hardware.set_sync(false);
        self.crank.sample(hardware, buffers);
        while let Some(tooth) = self.crank.next_tooth(hardware) {
            if tooth.index == 0 {
                raise_sync(hardware);
                self.next_slot =
                    Slot { index: 0, cycle_start: tooth.pulse.start, last_period: tooth.periods[0] };
            }
            while self.next_slot.index < PAYLOAD_SLOTS && tooth.index >= self.tooth_of(self.next_slot) {
                payload(self.next_slot);
                self.next_slot.index += 1;
            }
        }
    }

    /// With no ticks to follow, the teeth space the slots out.
    #[inline]
    fn tooth_of(&self, slot: Slot) -> u16 {
        let teeth = self.crank.wheel().teeth();
        (u16::from(slot.index) * (teeth + 1) / u16::from(PAYLOAD_SLOTS + 1)).min(teeth - 1)
    }
}
