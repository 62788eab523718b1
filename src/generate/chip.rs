//! The chips that firmware can be written for.

use crate::kernel::Clock;

#[derive(Debug)]
pub struct Chip {
    pub name: &'static str,
    pub target: &'static str,
    /// `flash` and `ram` are each an origin, and a length in KiB.
    pub flash: (u32, u32),
    pub ram: (u32, u32),
    /// `None` if the user must set the clock up, to the scenario's rate.
    pub clock_hz: Option<u64>,
    pub runner: Runner,
    pub port: Port,
    /// The files of its module, each with its text.
    pub module: &'static [(&'static str, &'static str)],
    /// Lines for the manifest.
    pub features: &'static str,
    pub dependencies: &'static str,
}

/// The files in a folder of `skeleton`, each with its text.
macro_rules! files {
    ($folder:literal: $($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../skeleton/", $folder, "/", $name)))),*]
    };
}

/// What the schedulers' timers are made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    SysTick,
    Stm32f103,
}

impl Port {
    /// The files of its module, each with its text.
    pub fn module(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::SysTick => files!("ports/systick": "mod.rs" "lateness.rs"),
            Self::Stm32f103 => files!("ports/stm32f103": "mod.rs" "alarm.rs" "compare.rs" "lateness.rs"),
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Runner {
    /// `probe-rs`, with its name for the chip if that is known.
    ProbeRs(Option<&'static str>),
    /// QEMU, whose machine has the chip's name.
    Qemu,
}

const M0: &str = "thumbv6m-none-eabi";
const M3: &str = "thumbv7m-none-eabi";
const M4: &str = "thumbv7em-none-eabi";

const STM32F103: Chip = Chip {
    name: "stm32f103",
    target: M3,
    flash: (0x0800_0000, 128),
    ram: (0x2000_0000, 20),
    clock_hz: Some(72_000_000),
    runner: Runner::ProbeRs(Some("STM32F103RB")),
    port: Port::Stm32f103,
    module: files!("chips/stm32f103": "mod.rs" "clock.rs" "debug.rs" "fault.rs" "led.rs" "watchdog.rs"),
    features: "# The watchdog waits while a debugger halts the core. The outputs then stay as they were.\nbreakpoints = []\n",
    dependencies: "stm32f1 = { version = \"0.16\", default-features = false, features = [\"stm32f103\", \"rt\"] }\n",
};

/// Its memory is a guess, for the user to correct.
const ANY_M3: Chip = Chip {
    name: "cortex-m3",
    target: M3,
    flash: (0, 64),
    ram: (0x2000_0000, 16),
    clock_hz: None,
    runner: Runner::ProbeRs(None),
    port: Port::SysTick,
    module: files!("chips/any": "mod.rs" "fault.rs" "watchdog.rs"),
    features: "",
    dependencies: "",
};

const fn emulated(
    name: &'static str,
    target: &'static str,
    flash: (u32, u32),
    ram_kib: u32,
    mhz: u64,
) -> Chip {
    let ram = (0x2000_0000, ram_kib);
    Chip { name, target, flash, ram, clock_hz: Some(mhz * 1_000_000), runner: Runner::Qemu, ..ANY_M3 }
}

impl Chip {
    pub const ALL: &[&Self] = &[
        &STM32F103,
        &Self { name: "cortex-m0", target: M0, ..ANY_M3 },
        &ANY_M3,
        &Self { name: "cortex-m4", target: M4, ..ANY_M3 },
        &Self { name: "cortex-m7", target: M4, ..ANY_M3 },
        &Self { name: "cortex-m33", target: "thumbv8m.main-none-eabi", ..ANY_M3 },
        &emulated("microbit", M0, (0, 256), 16, 16),
        &emulated("mps2-an385", M3, (0, 4096), 4096, 25),
        &emulated("netduinoplus2", M4, (0x0800_0000, 1024), 128, 168),
    ];

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().copied().find(|chip| chip.name == name)
    }

    pub fn default_for(clock: Clock) -> &'static Self {
        if Some(clock.hz()) == STM32F103.clock_hz { &STM32F103 } else { &ANY_M3 }
    }
}
