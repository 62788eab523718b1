//! The event-triggered design (section 7.3.1): each rising edge interrupts, the handler only
//! copies stamps, and the main loop decodes them.
//!
//! A stopped engine raises no edge, and nothing would notice the capture timer wrap. So we add a
//! timeout to the thesis's design. Without outputs, it never fires while the engine turns.

use flextt_sched::{Spend, Stamp, Timer, Word};

use super::on_detection::SyncOnDetection;
use super::{EngineHardware, PayloadTick};
use crate::ControlStep;
use crate::crank::{CAPTURE_SLOTS, CaptureBuffers, Crank, Decoder, Edge, PatternDecoder};
use crate::outputs::{CamBuffer, Pace, Sequencer};

/// Half the capture timer's range, which is one count more than any pulse may last.
const TIMEOUT_COUNTS: u16 = 1 << 15;

/// The capture timer's registers, when no DMA empties them. A rising edge requests its interrupt.
pub trait CaptureRegisters {
    /// The latest stamp of this polarity, if one has come since the last call.
    fn take(&self, edge: Edge) -> Option<Stamp>;

    /// Requests the interrupt also when the counter next becomes `at`.
    fn time_out_at(&self, at: Stamp);

    /// Withdraws a request that the timeout made.
    fn clear_timeout(&self);
}

/// The handler's half of [`EventTriggered`].
#[derive(Debug)]
pub struct EdgeHandler {
    stamps: [[Word; CAPTURE_SLOTS]; 2],
    heads: [Word; 2],
    has_run: Word,
}

impl EdgeHandler {
    /// A handler with empty buffers.
    pub const fn new() -> Self {
        Self {
            stamps: [const { [const { Word::new(0) }; CAPTURE_SLOTS] }; 2],
            heads: [const { Word::new(0) }; 2],
            has_run: Word::new(0),
        }
    }

    /// The body of the capture timer's handler.
    #[cfg_attr(target_os = "none", inline)]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn on_interrupt(&self, hardware: &(impl CaptureRegisters + Spend<ControlStep>)) {
        hardware.clear_timeout();
        for edge in [Edge::Rising, Edge::Falling] {
            if let Some(stamp) = hardware.take(edge) {
                let slot = self.heads[edge as usize].get() as usize % CAPTURE_SLOTS;
                self.stamps[edge as usize][slot].set(stamp.0.into());
                self.heads[edge as usize].set(((slot + 1) % CAPTURE_SLOTS) as u32);
            }
        }
        self.has_run.set(1);
        hardware.spend(ControlStep::CaptureEdges);
    }
}

impl Default for EdgeHandler {
    fn default() -> Self {
        Self::new()
    }
}

/// The handler's buffers as they stood at one instant. It can go on filling them meanwhile.
struct Snapshot<'a> {
    handler: &'a EdgeHandler,
    heads: [u32; 2],
}

impl CaptureBuffers for Snapshot<'_> {
    #[inline]
    fn head(&self, edge: Edge) -> usize {
        self.heads[edge as usize] as usize
    }

    #[inline]
    fn stamp(&self, edge: Edge, slot: usize) -> Stamp {
        Stamp(self.handler.stamps[edge as usize][slot].get() as u16)
    }
}

/// The main loop of the event-triggered design.
#[derive(Debug)]
pub struct EventTriggered<'a, D> {
    handler: &'a EdgeHandler,
    crank_task: SyncOnDetection<D>,
}

impl<'a, D: Decoder> EventTriggered<'a, D> {
    /// An application that feeds `crank` with what `handler` captures.
    pub const fn new(handler: &'a EdgeHandler, crank: Crank<D>) -> Self {
        Self { handler, crank_task: SyncOnDetection::new(crank) }
    }

    /// Arms the timeout. Call it once, when the capture timer has just started.
    pub fn start(&self, hardware: &impl CaptureRegisters) {
        hardware.time_out_at(Stamp(TIMEOUT_COUNTS));
    }

    /// Sleeps until the handler has run, and decodes what it captured.
    #[inline]
    pub fn pass(
        &mut self,
        hardware: &(impl EngineHardware + CaptureRegisters),
        payload: impl FnMut(PayloadTick),
    ) {
        if self.await_edges(hardware) {
            self.decode(hardware, payload);
        }
        hardware.spend(flextt_sched::Step::EndPass);
    }

    /// Sleeps until the handler has run. False if some other interrupt ended the sleep.
    #[inline(always)]
    fn await_edges(&self, hardware: &impl EngineHardware) -> bool {
        hardware.sleep_unless(|| self.handler.has_run.get() != 0);
        self.handler.has_run.get() != 0
    }

    #[inline(always)]
    fn decode(
        &mut self,
        hardware: &(impl EngineHardware + CaptureRegisters),
        payload: impl FnMut(PayloadTick),
    ) {
        let handler = self.handler;
        let snapshot = hardware.masked(|| {
            handler.has_run.set(0);
            let heads = [handler.heads[0].get(), handler.heads[1].get()];
            hardware.spend(ControlStep::TakeEdges);
            Snapshot { handler, heads }
        });
        hardware.time_out_at(Stamp(hardware.capture_counter().0.wrapping_add(TIMEOUT_COUNTS)));
        self.crank_task.poll(hardware, &snapshot, payload);
    }
}

impl EventTriggered<'_, PatternDecoder> {
    /// As [`Self::pass`], and then plans `outputs` from each new tooth.
    #[inline]
    pub fn pass_with(
        &mut self,
        outputs: &mut Sequencer,
        hardware: &(impl EngineHardware + CaptureRegisters + CamBuffer),
        output_timer: &impl Timer,
        payload: impl FnMut(PayloadTick),
    ) {
        if self.await_edges(hardware) {
            let cam_head = hardware.cam_head();
            self.decode(hardware, payload);
            let crank = &self.crank_task.crank;
            // The end of a glitch raises no interrupt, so the timeout has the handler look for it.
            if !outputs.plan(hardware, output_timer, crank, cam_head, Pace::EachTooth) {
                let wait = crank.counts_to_judge();
                hardware
                    .masked(|| hardware.time_out_at(Stamp(hardware.capture_counter().0.wrapping_add(wait))));
            }
        }
        hardware.spend(flextt_sched::Step::EndPass);
    }
}
