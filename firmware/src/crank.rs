//! The crank input on PA0, and the sync output on PA5, which also drives the green LED.
//!
//! A channel captures one polarity, so two of TIM2's watch the one pin: channel 1 the rising edges
//! and channel 2 the falling (section 15.3.6). Their DMA requests reach only channels 5 and 7 of
//! DMA1 (Table 78). Channel 3 is the event-triggered design's timeout.

use core::sync::atomic::AtomicU16;
use core::sync::atomic::Ordering::Relaxed;

use flextt_control::crank::{CAPTURE_SLOTS, CaptureBuffers, Config, CrankHardware, Edge};
use flextt_control::engine::{CaptureRegisters, EngineHardware};
use flextt_sched::{Counts, Stamp};
use stm32f1::stm32f103::Interrupt;

use crate::board::{enable, registers};
use crate::clock::CYCLES_PER_MICROSECOND;
use crate::compare::prescale;
use crate::{Board, TickTimer};

/// A scenario's `timer_resolution = "1us"`.
pub const CAPTURE: Config = Config::new(Counts(1));

static BUFFERS: [[AtomicU16; CAPTURE_SLOTS]; 2] = [const { [const { AtomicU16::new(0) }; CAPTURE_SLOTS] }; 2];

/// Starts capturing, with the interrupt `TIM2` on each rising edge.
pub fn start_interrupts(_: &Board) {
    prepare();
    registers().TIM2.dier().write(|w| w.cc1ie().set_bit().cc3ie().set_bit());
    // From reset the compare value is zero, which would match at once.
    Board.time_out_at(Stamp(u16::MAX));
    enable(Interrupt::TIM2);
    registers().TIM2.cr1().write(|w| w.cen().set_bit());
}

/// Starts capturing into the DMA buffers, and starts the tick timer at the same moment.
pub fn start_dma(_: &Board, tick_timer: &TickTimer) {
    prepare();
    let chip = registers();
    chip.RCC.ahbenr().modify(|_, w| w.dma1en().set_bit());
    for edge in [Edge::Rising, Edge::Falling] {
        let channel = chip.DMA1.ch(dma_index(edge));
        // SAFETY: the source is a capture register. The destination is a static of exactly
        // `CAPTURE_SLOTS` half-words, which the program reads only atomically.
        unsafe {
            channel.par().write(|w| w.pa().bits(chip.TIM2.ccr(edge as usize).as_ptr() as u32));
            channel.mar().write(|w| w.ma().bits(BUFFERS[edge as usize].as_ptr() as u32));
        }
        channel.ndtr().write(|w| w.ndt().set(CAPTURE_SLOTS as u16));
        channel
            .cr()
            .write(|w| w.msize().bits16().psize().bits16().minc().set_bit().circ().set_bit().en().set_bit());
    }
    chip.TIM2.dier().write(|w| w.cc1de().set_bit().cc2de().set_bit());
    tick_timer.run();
    chip.TIM2.cr1().write(|w| w.cen().set_bit());
}

fn prepare() {
    let chip = registers();
    chip.RCC.apb2enr().modify(|_, w| w.iopaen().set_bit());
    chip.RCC.apb1enr().modify(|_, w| w.tim2en().set_bit());
    // PA0 is a floating input from reset.
    chip.GPIOA.crl().modify(|_, w| w.mode5().output().cnf5().push_pull());
    prescale(&chip.TIM2, CAPTURE.resolution.0 * CYCLES_PER_MICROSECOND);
    chip.TIM2.ccmr1_input().write(|w| w.cc1s().ti1().cc2s().ti1());
    chip.TIM2.ccer().write(|w| w.cc1e().set_bit().cc2p().set_bit().cc2e().set_bit());
}

/// The manual counts channels from 1, and the register block from 0.
#[inline(always)]
fn dma_index(edge: Edge) -> usize {
    match edge {
        Edge::Rising => 5 - 1,
        Edge::Falling => 7 - 1,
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
        let left = registers().DMA1.ch(dma_index(edge)).ndtr().read().ndt().bits();
        core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::Acquire);
        CAPTURE_SLOTS.wrapping_sub(left.into()) % CAPTURE_SLOTS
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
        registers().TIM2.ccr3().write(|w| w.ccr().set(at.0));
    }

    #[inline(always)]
    fn clear_timeout(&self) {
        registers().TIM2.sr().write(|w| w.cc3if().clear());
    }
}

impl EngineHardware for Board {
    #[inline(always)]
    fn set_sync(&self, high: bool) {
        registers().GPIOA.bsrr().write(|w| w.bs5().bit(high).br5().bit(!high));
    }
}
