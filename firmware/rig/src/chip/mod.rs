//! The STM32F103's peripherals, as far as the images use them.
//!
//! Addresses and bits are written out from RM0008, and the firmware takes them from ST's register
//! description, so that one mistake cannot hide on both sides. Any register or mode that is not
//! modelled is a fault, and so is touching a peripheral whose clock is off.

mod bus;
mod clocks;
mod debug;
mod dma;
mod gpio;
mod injection;
mod motor_timers;
mod nvic;
mod serial;
mod systick;
mod timer;
mod watchdogs;
mod wiring;

use std::ops::Range;

use flextt::rig::{Instant, Span, Usage};

#[cfg(test)]
pub use clocks::External;
pub use clocks::Oscillators;
use clocks::{Clocks, Reset};
use debug::{DebugUnit, Setting};
use dma::Dma;
use gpio::Port;
use injection::Injected;
pub use injection::{Injection, Place};
use motor_timers::FixedModeTimer;
pub use nvic::Exception;
use nvic::Nvic;
use serial::Serial;
use systick::SysTick;
use timer::Timer;
pub use wiring::{Sensor, Wiring};

pub const FLASH: Range<u32> = 0x0800_0000..0x0802_0000;
pub const RAM: Range<u32> = 0x2000_0000..0x2000_5000;
pub const REGISTER_SPACES: [Range<u32>; 3] =
    [0x4000_0000..0x4002_4000, 0xe000_0000..0xe000_f000, 0xe004_2000..0xe004_3000];

/// The rig keeps time in cycles at 72 MHz, whatever the core's own clock.
const CYCLES_PER_SECOND: u64 = 72_000_000;
/// An image that has started neither its timers nor its LED by then never will.
const LONGEST_BOOT_CYCLES: u64 = 2 * CYCLES_PER_SECOND;
const TIM2: usize = 0;
const TIM3: usize = 1;
const TIM4: usize = 2;
/// The interrupts of TIM2, TIM3 and TIM4 (Table 63).
const TIMER_LINES: [usize; 3] = [28, 29, 30];
const WINDOW_WATCHDOG_LINE: usize = 0;
/// The DMA1 channels, from 1, that TIM2's first three channels reach (Table 78).
const TIM2_DMA_CHANNELS: [usize; 3] = [5, 7, 1];
/// In AFIO_MAPR: TIM2's first input stays on PA0, and its third moves to PB10 (Table 45).
const TIM2_PARTIAL_REMAP: u32 = 0b10 << 8;

/// Why an access cannot be answered.
type Access<T> = Result<T, String>;

fn unmodelled<T>() -> Access<T> {
    Err("the rig does not model this".into())
}

/// Fails if `value` has a bit set outside `modelled`.
fn only(modelled: u32, value: u32) -> Access<u32> {
    if value & !modelled == 0 {
        Ok(value)
    } else {
        Err(format!("the rig does not model the bits {:#x}", value & !modelled))
    }
}

pub struct Chip<'a> {
    pub nvic: Nvic,
    wiring: &'a mut dyn Wiring,
    cycle: u64,
    /// The cycle at which the wiring's time is zero.
    origin: Option<u64>,
    next_event: u64,
    /// The cycles that the core has been awake for, since the origin.
    busy_cycles: u64,
    interrupts: u64,
    is_over: bool,
    /// A reset that has struck, and that the core has yet to follow.
    reset: Option<Reset>,
    injected: Injected,
    fault: Option<String>,
    clocks: Clocks,
    ports: [Port; 3],
    timers: [Timer; 3],
    remaps: u32,
    encoder: FixedModeTimer<4>,
    pwm: FixedModeTimer<5>,
    dma: Dma,
    serial: Serial,
    serial_output: Vec<u8>,
    systick: SysTick,
    iwdg: watchdogs::Independent,
    wwdg: watchdogs::Window,
    debug: DebugUnit,
}

impl<'a> Chip<'a> {
    pub fn new(wiring: &'a mut dyn Wiring) -> Self {
        let oscillators = wiring.oscillators();
        Self {
            nvic: Nvic::default(),
            wiring,
            cycle: 0,
            origin: None,
            next_event: LONGEST_BOOT_CYCLES,
            busy_cycles: 0,
            interrupts: 0,
            is_over: false,
            reset: None,
            injected: Injected::default(),
            fault: None,
            clocks: Clocks::new(oscillators.external),
            ports: Default::default(),
            timers: Default::default(),
            remaps: 0,
            encoder: motor_timers::ENCODER,
            pwm: motor_timers::PWM,
            dma: Dma::default(),
            serial: Serial::default(),
            serial_output: Vec::new(),
            systick: SysTick::default(),
            iwdg: watchdogs::Independent::new(oscillators.lsi_hz),
            wwdg: watchdogs::Window::default(),
            debug: DebugUnit::default(),
        }
    }

    /// Whether the run is over, or a reset has struck.
    #[inline]
    pub fn stops_core(&self) -> bool {
        self.is_over || self.reset.is_some()
    }

    /// Resets the peripherals, if a watchdog has struck. True if the core should then start afresh.
    pub fn follow_reset(&mut self) -> bool {
        let (Some(reset), now) = (self.reset.take(), self.now()) else { return false };
        if !self.wiring.expects_reset(now) {
            self.fail(format!("a watchdog reset the chip, after {}", now.elapsed()));
        }
        self.clocks.reset(reset);
        (self.nvic, self.injected, self.ports, self.timers, self.remaps) = Default::default();
        (self.dma, self.serial, self.systick, self.wwdg) = Default::default();
        (self.encoder, self.pwm) = (motor_timers::ENCODER, motor_timers::PWM);
        self.iwdg = watchdogs::Independent::new(self.wiring.oscillators().lsi_hz);
        (0..self.ports.len()).for_each(|port| self.wiring.drive(now, port, 0));
        self.wiring.switch_pwm(now, false);
        self.catch_up();
        !self.is_over
    }

    /// The pins of each port that are driven, or pulled down.
    pub fn held_pins(&self) -> [u32; 3] {
        self.ports.each_ref().map(Port::held)
    }

    pub fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }

    pub fn fail(&mut self, fault: String) {
        self.fault.get_or_insert(fault);
        self.is_over = true;
    }

    pub fn serial_output(&self) -> &[u8] {
        &self.serial_output
    }

    pub fn flash_wait_states(&self) -> u32 {
        self.clocks.flash_wait_states()
    }

    pub fn next_dma_transfer(&mut self) -> Option<(u32, u16)> {
        self.dma.transfers.pop_front()
    }

    #[inline]
    pub fn work(&mut self, cycles: u32) {
        self.cycle += u64::from(cycles * self.clocks.clock_divisor());
        if self.origin.is_some() {
            self.busy_cycles += u64::from(cycles);
        }
        if self.cycle >= self.next_event {
            self.catch_up();
        }
    }

    pub fn sleep(&mut self) {
        if !self.debug.has(Setting::ReachableAsleep) {
            self.fail("the core sleeps without DBG_SLEEP, where a debugger cannot reach it".into());
        }
        if self.injected.halts && self.debug.has(Setting::HaltStopsTim1) {
            self.wiring.switch_pwm(self.now(), false);
        }
        self.injected.is_halted = self.injected.halts;
        while (self.injected.is_halted || self.nvic.most_urgent().is_none()) && !self.stops_core() {
            self.cycle = self.cycle.max(self.next_event);
            self.catch_up();
        }
    }

    pub fn enter_interrupt(&mut self) -> Exception {
        self.interrupts += 1;
        self.nvic.enter()
    }

    pub fn leave_interrupt(&mut self, exception: Exception) {
        self.nvic.leave(exception);
        self.catch_up();
    }

    fn usage(&self) -> Usage {
        Usage { cpu: Span::CYCLE * self.busy_cycles, interrupts: self.interrupts, ..Usage::default() }
    }

    fn now(&self) -> Instant {
        Instant::after_start(Span::CYCLE * self.origin.map_or(0, |origin| self.cycle - origin))
    }

    /// Brings the peripherals up to the present cycle, and finds when they next change.
    fn catch_up(&mut self) {
        let Some(origin) = self.origin else {
            if self.cycle >= LONGEST_BOOT_CYCLES {
                self.fail("the image never started a timer".into());
            }
            return;
        };
        self.next_event = loop {
            let Some(event) = self.wiring.next_event() else {
                self.is_over = true;
                break u64::MAX;
            };
            let cycle = origin + event.elapsed() / Span::CYCLE;
            if cycle > self.cycle {
                break cycle;
            }
            if let Some((sensor, level)) = self.wiring.advance(self.usage()) {
                self.capture(sensor, cycle, level)
                    .unwrap_or_else(|why| self.fail(format!("at an edge: {why}")));
            }
        };
        for ((timer, line), is_dead) in
            self.timers.iter_mut().zip(TIMER_LINES).zip(self.injected.is_timer_dead)
        {
            self.next_event = self.next_event.min(timer.catch_up(self.cycle));
            self.nvic.signal(line, timer.requests_interrupt() && !is_dead);
        }
        self.catch_up_watchdogs();
    }

    fn catch_up_watchdogs(&mut self) {
        let is_stopped = |setting| self.injected.is_halted && self.debug.has(setting);
        let (has_iwdg, has_others) = (!is_stopped(Setting::HaltStopsIwdg), !self.injected.has_only_iwdg);
        let has_wwdg = has_others && !is_stopped(Setting::HaltStopsWwdg);
        if self.systick.has_wrapped(self.cycle) && has_others {
            self.nvic.raise(Exception::SYSTICK);
        }
        self.next_event = self.next_event.min(self.systick.next_event());
        if has_wwdg {
            let warns = self.has_come(self.wwdg.warns_at());
            self.nvic.signal(WINDOW_WATCHDOG_LINE, warns);
        }
        if has_wwdg && self.has_come(self.wwdg.resets_at()) {
            self.reset = Some(Reset::WindowWatchdog);
        }
        if has_iwdg && self.has_come(self.iwdg.resets_at()) {
            self.reset = Some(Reset::IndependentWatchdog);
        }
    }

    /// Whether `cycle` has come. If it has not, the chip will catch up when it does.
    fn has_come(&mut self, cycle: u64) -> bool {
        if cycle > self.cycle {
            self.next_event = self.next_event.min(cycle);
        }
        cycle <= self.cycle
    }

    fn capture(&mut self, sensor: Sensor, cycle: u64, level: bool) -> Access<()> {
        let channels = match sensor {
            Sensor::Crank if self.ports[0].is_input(0) => 0..2,
            Sensor::Cam if self.ports[1].is_input(10) && self.remaps == TIM2_PARTIAL_REMAP => 2..3,
            _ => return Err(format!("the pin of the {sensor:?} is not an input of TIM2")),
        };
        for (channel, dma_channel) in channels.map(|channel| (channel, TIM2_DMA_CHANNELS[channel])) {
            let register = 0x4000_0034 + 4 * channel as u32;
            if self.timers[TIM2].capture(channel, cycle, level) && self.dma.is_enabled(dma_channel) {
                let stamp = self.timers[TIM2].access(cycle, register & 0x3ff, None)?;
                self.dma.transfer(dma_channel, register, stamp as u16)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Unwired;

    impl Wiring for Unwired {
        fn next_event(&mut self) -> Option<Instant> {
            Some(Instant::NEVER)
        }

        fn advance(&mut self, _: Usage) -> Option<(Sensor, bool)> {
            None
        }

        fn drive(&mut self, _: Instant, _: usize, _: u32) {}

        fn sense(&mut self, _: Instant, _: usize) -> u32 {
            0
        }
    }

    const APB1ENR: u32 = 0x4002_101c;

    fn fault_after(writes: &[(u32, u32)]) -> String {
        let mut wiring = Unwired;
        let mut chip = Chip::new(&mut wiring);
        for &(address, value) in writes {
            chip.write(address, value);
            chip.read(APB1ENR);
        }
        chip.fault().unwrap_or("none").to_owned()
    }

    #[test]
    fn a_peripheral_needs_its_clock() {
        assert!(fault_after(&[(0x4000_0028, 71)]).contains("clock is off"));
        assert_eq!(fault_after(&[(APB1ENR, 1), (0x4000_0028, 71)]), "none");
    }

    #[test]
    fn a_clock_must_be_read_back() {
        let mut wiring = Unwired;
        let mut chip = Chip::new(&mut wiring);
        chip.write(APB1ENR, 1);
        chip.write(0x4000_0028, 71);
        assert!(chip.fault().unwrap().contains("not read back"));
    }

    #[test]
    fn a_reset_that_the_wiring_does_not_expect_is_a_fault() {
        const IWDG_KR: u32 = 0x4000_3000;
        let mut wiring = Unwired;
        let mut chip = Chip::new(&mut wiring);
        chip.origin = Some(0);
        chip.write(IWDG_KR, 0xcccc);
        // From reset it counts 4 × 4,096 cycles of its oscillator, which at 60 kHz is 273 ms.
        let mut run_ms = |ms: u32| {
            chip.work(ms * 72_000 / chip.clocks.clock_divisor());
            chip.stops_core()
        };
        assert_eq!([run_ms(272), run_ms(2)], [false, true]);
        assert!(!chip.follow_reset() && chip.fault().unwrap().starts_with("a watchdog reset the chip"));
    }

    #[test]
    fn an_unmodelled_register_or_mode_is_a_fault() {
        assert!(fault_after(&[(0x4001_2408, 1)]).contains("0x40012408: the rig does not model"));
        assert!(fault_after(&[(APB1ENR, 1), (0x4000_0000, 0x11)]).contains("bits 0x10"));
    }

    #[test]
    fn a_timer_may_not_start_on_the_reset_clock() {
        assert!(fault_after(&[(APB1ENR, 1), (0x4000_002c, 0xffff), (0x4000_0000, 1)]).contains("72 MHz"));
    }
}
