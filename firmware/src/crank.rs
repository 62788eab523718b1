//! The crank input on PA0, and the sync output on PA5, which also drives the green LED.
//!
//! A channel captures one polarity, so two of TIM2's watch the one pin: channel 1 the rising edges
//! and channel 2 the falling (section 15.3.6). Their DMA requests reach only channels 5 and 7 of
//! DMA1 (Table 78). Channel 4 is the event-triggered design's timeout.
//!
//! A cam's rising edges go to channel 3, remapped to PB10 (Table 45), and from there to channel 1 of DMA1.

use core::sync::atomic::AtomicU16;
use core::sync::atomic::Ordering::Relaxed;

use flextt_control::crank::{CAPTURE_SLOTS, CaptureBuffers, Config, CrankHardware, Edge};
use flextt_control::engine::{CaptureRegisters, EngineHardware};
use flextt_control::outputs::CamBuffer;
use flextt_sched::{Counts, Stamp};
use stm32f1::stm32f103::Interrupt;

use crate::board::{Priority, enable, enable_clocks, registers};
use crate::clock::CYCLES_PER_MICROSECOND;
use crate::compare::prescale;
use crate::{Board, OutputTimer, TickTimer};

/// A scenario's `timer_resolution = "1us"`.
pub const CAPTURE: Config = Config::new(Counts(1));

/// TIM2's capture channels count from 0 here. The crank's two are those of an [`Edge`].
const CAM: usize = 2;
/// The DMA1 channel of each capture channel. The manual counts those from 1, and the register block from 0.
const DMA_INDICES: [usize; 3] = [5 - 1, 7 - 1, 0];

static BUFFERS: [[AtomicU16; CAPTURE_SLOTS]; 3] = [const { [const { AtomicU16::new(0) }; CAPTURE_SLOTS] }; 3];

/// Starts capturing, with the interrupt `TIM2` on each rising edge.
pub fn start_interrupts(_: &Board) {
    start(None, None);
}

/// Starts capturing into the DMA buffers, and starts the tick timer at the same moment.
pub fn start_dma(_: &Board, tick_timer: &TickTimer) {
    start(Some(tick_timer), None);
}

/// As [`start_dma`] with a tick timer, and else as [`start_interrupts`]. It also captures the cam by DMA, and
/// starts the outputs' timer at the same moment.
pub fn start_with_cam(_: &Board, tick_timer: Option<&TickTimer>, output_timer: &OutputTimer) {
    start(tick_timer, Some(output_timer));
}

#[inline(always)]
fn start(tick_timer: Option<&TickTimer>, output_timer: Option<&OutputTimer>) {
    let (chip, is_polled, has_cam) = (registers(), tick_timer.is_some(), output_timer.is_some());
    enable_clocks(chip.RCC.apb1enr(), |w| w.tim2en().set_bit());
    // PA0 and PB10 are floating inputs from reset.
    chip.GPIOA.crl().modify(|_, w| w.mode5().output().cnf5().push_pull());
    prescale(&chip.TIM2, CAPTURE.resolution.0 * CYCLES_PER_MICROSECOND);
    chip.TIM2.ccmr1_input().write(|w| w.cc1s().ti1().cc2s().ti1());
    if has_cam {
        enable_clocks(chip.RCC.apb2enr(), |w| w.afioen().set_bit());
        // SAFETY: this is the manual's second partial remap. The zeros beside it leave the debug port on.
        chip.AFIO.mapr().write(|w| unsafe { w.tim2_remap().bits(0b10) });
        chip.TIM2.ccmr2_input().write(|w| w.cc3s().ti3());
        stream(CAM);
    }
    chip.TIM2.ccer().write(|w| w.cc1e().set_bit().cc2p().set_bit().cc2e().set_bit().cc3e().bit(has_cam));
    chip.TIM2.dier().write(|w| {
        w.cc1de().bit(is_polled).cc2de().bit(is_polled).cc3de().bit(has_cam);
        w.cc1ie().bit(!is_polled).cc4ie().bit(!is_polled)
    });
    if let Some(tick_timer) = tick_timer {
        stream(Edge::Rising as usize);
        stream(Edge::Falling as usize);
        tick_timer.run();
    } else {
        // From reset the compare value is zero, which would match at once.
        Board.time_out_at(Stamp(u16::MAX));
        enable(Interrupt::TIM2, Priority::Middle);
    }
    output_timer.inspect(|timer| timer.run());
    chip.TIM2.cr1().write(|w| w.cen().set_bit());
}

/// Has DMA copy a channel's stamps to its buffer.
fn stream(capture: usize) {
    let chip = registers();
    enable_clocks(chip.RCC.ahbenr(), |w| w.dma1en().set_bit());
    let channel = chip.DMA1.ch(DMA_INDICES[capture]);
    // SAFETY: the source is a capture register. The destination is a static of exactly
    // `CAPTURE_SLOTS` half-words, which the program reads only atomically.
    unsafe {
        channel.par().write(|w| w.pa().bits(chip.TIM2.ccr(capture).as_ptr() as u32));
        channel.mar().write(|w| w.ma().bits(BUFFERS[capture].as_ptr() as u32));
    }
    channel.ndtr().write(|w| w.ndt().set(CAPTURE_SLOTS as u16));
    channel
        .cr()
        .write(|w| w.msize().bits16().psize().bits16().minc().set_bit().circ().set_bit().en().set_bit());
}

#[inline(always)]
fn head(capture: usize) -> usize {
    let left = registers().DMA1.ch(DMA_INDICES[capture]).ndtr().read().ndt().bits();
    core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::Acquire);
    CAPTURE_SLOTS.wrapping_sub(left.into()) % CAPTURE_SLOTS
}

impl CamBuffer for Board {
    #[inline(always)]
    fn cam_head(&self) -> usize {
        head(CAM)
    }

    #[inline(always)]
    fn cam_stamp(&self, slot: usize) -> Stamp {
        Stamp(BUFFERS[CAM][slot].load(Relaxed))
    }
}

impl CrankHardware for Board {
    #[inline(always)]
    fn capture_counter(&self) -> Stamp {
        Stamp(registers().TIM2.cnt().read().cnt().bits())
    }
}

impl CaptureBuffers for Board {
    #[inline(always)]
    fn head(&self, edge: Edge) -> usize {
        head(edge as usize)
    }

    #[inline(always)]
    fn stamp(&self, edge: Edge, slot: usize) -> Stamp {
        Stamp(BUFFERS[edge as usize][slot].load(Relaxed))
    }
}

impl CaptureRegisters for Board {
    #[inline(always)]
    fn take(&self, edge: Edge) -> Option<Stamp> {
        let (timer, channel) = (registers().TIM2, edge as u8);
        // Reading the stamp clears the flag.
        timer
            .sr()
            .read()
            .ccif(channel)
            .bit_is_set()
            .then(|| Stamp(timer.ccr(channel.into()).read().ccr().bits()))
    }

    #[inline(always)]
    fn time_out_at(&self, at: Stamp) {
        registers().TIM2.ccr4().write(|w| w.ccr().set(at.0));
    }

    #[inline(always)]
    fn clear_timeout(&self) {
        registers().TIM2.sr().write(|w| w.cc4if().clear());
    }
}

impl EngineHardware for Board {
    #[inline(always)]
    fn set_sync(&self, high: bool) {
        registers().GPIOA.bsrr().write(|w| w.bs5().bit(high).br5().bit(!high));
    }
}
