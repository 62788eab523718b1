//! The memory map: which peripheral answers an address, and what it needs of the others to do so.

use super::clocks::Gate;
use super::motor_timers::{PWM_OFF, PWM_ON};
use super::{Access, Chip, TIM2, TIM2_PARTIAL_REMAP, TIM3, TIM4, only, unmodelled};

impl Chip<'_> {
    pub fn read(&mut self, address: u32) -> u32 {
        self.access(address, None)
    }

    pub fn write(&mut self, address: u32, value: u32) {
        self.access(address, Some(value));
    }

    fn access(&mut self, address: u32, written: Option<u32>) -> u32 {
        let outcome = self.route(address, written);
        self.catch_up();
        outcome.unwrap_or_else(|why| {
            self.fail(format!(
                "{} {address:#010x}: {why}",
                written.map_or("reading".into(), |value| format!("writing {value:#x} to"))
            ));
            0
        })
    }

    fn route(&mut self, address: u32, written: Option<u32>) -> Access<u32> {
        let (block, offset) = (address & !0x3ff, address & 0x3ff);
        match block {
            0x4000_0000 => self.access_timer(TIM2, Gate::Apb1(0), offset, written),
            0x4000_0400 if self.wiring.has_encoder() => self.access_encoder(offset, written),
            0x4000_0400 => self.access_timer(TIM3, Gate::Apb1(1), offset, written),
            0x4001_0000 => self.access_remaps(offset, written),
            0x4000_0800 => self.access_timer(TIM4, Gate::Apb1(2), offset, written),
            0x4001_2c00 => self.access_pwm(offset, written),
            0x4000_2c00 => self.access_window_watchdog(offset, written),
            0x4000_3000 => self.iwdg.access(self.cycle, offset, written),
            0x4000_4400 => self.access_serial(offset, written),
            0x4001_0800 | 0x4001_0c00 | 0x4001_1000 => {
                self.access_port((block - 0x4001_0800) as usize >> 10, offset, written)
            }
            0x4002_0000 => self.clocks.require(Gate::Ahb(0)).and_then(|()| self.dma.access(offset, written)),
            0x4002_1000 => self.clocks.access(offset, written),
            0x4002_2000 if offset == 0 => self.clocks.access_flash_control(written),
            0xe000_e000 if offset < 0x100 => self.access_systick(offset, written),
            _ if (0xe000_e100..=0xe000_ed04).contains(&address) => self.nvic.access(address, written),
            _ => self.debug.access(self.cycle, address, written),
        }
    }

    fn access_timer(&mut self, index: usize, gate: Gate, offset: u32, written: Option<u32>) -> Access<u32> {
        self.clocks.require(gate)?;
        let value = self.timers[index].access(self.cycle, offset, written)?;
        if self.origin.is_none() && self.timers[index].is_running() {
            self.clocks.require_full_speed()?;
            self.origin = Some(self.cycle);
        }
        Ok(value)
    }

    fn access_systick(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        let value = self.systick.access(self.cycle, self.clocks.clock_divisor(), offset, written)?;
        if self.systick.is_running() && self.clocks.require_full_speed().is_err() {
            self.origin.get_or_insert(self.cycle);
        }
        Ok(value)
    }

    fn access_window_watchdog(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        self.clocks.require(Gate::Apb1(11))?;
        self.clocks.require_full_speed()?;
        self.wwdg.access(self.cycle, offset, written)
    }

    fn access_remaps(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        self.clocks.require(Gate::Apb2(0))?;
        let (0x04, Some(remaps)) = (offset, written) else { return unmodelled() };
        self.remaps = only(TIM2_PARTIAL_REMAP, remaps)?;
        Ok(0)
    }

    fn access_encoder(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        self.clocks.require(Gate::Apb1(1))?;
        let (0x24, None) = (offset, written) else { return self.encoder.set(offset, written) };
        self.encoder.require_running(self.ports[0].is_input(6) && self.ports[0].is_input(7))?;
        Ok(self.wiring.encoder(self.now()).into())
    }

    fn access_pwm(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        self.clocks.require(Gate::Apb2(11))?;
        match (offset, written) {
            (0x34, Some(counts)) => {
                self.pwm.require_running(self.ports[0].is_alternate(8))?;
                self.wiring.set_duty(self.now(), counts as u16);
            }
            (0x44, Some(switch @ (PWM_ON | PWM_OFF))) => {
                self.pwm.set(offset, Some(PWM_ON))?;
                self.wiring.switch_pwm(self.now(), switch == PWM_ON);
            }
            _ => return self.pwm.set(offset, written),
        }
        Ok(0)
    }

    fn access_port(&mut self, port: usize, offset: u32, written: Option<u32>) -> Access<u32> {
        self.clocks.require(Gate::Apb2(2 + port as u32))?;
        let now = self.now();
        let floating = match self.wiring.open_collectors(port) {
            0 => 0,
            pins => pins & !self.ports[port].pulled_up(),
        };
        let value = self.ports[port].access(offset, written, || self.wiring.sense(now, port) & !floating)?;
        if written.is_some() {
            self.wiring.drive(now, port, self.ports[port].outputs());
            while let Some(injection) = self.wiring.injection() {
                self.inject(injection);
            }
        }
        Ok(value)
    }

    fn access_serial(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        self.clocks.require(Gate::Apb1(17))?;
        // Skips the polling.
        self.cycle = self.cycle.max(self.serial.free_at());
        let (0x04, Some(byte)) = (offset, written) else { return self.serial.access(offset, written) };
        self.serial.send(self.cycle, self.ports[0].is_alternate(2))?;
        self.serial_output.push(byte as u8);
        self.wiring.receive_byte();
        Ok(0)
    }
}
