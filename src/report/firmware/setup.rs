//! What it takes to build a generated crate and to flash it.

use super::file;
use crate::generate::Ownership::User;
use crate::generate::{Chip, File, Firmware, Runner};

pub fn files(Firmware { chip, .. }: &Firmware) -> Vec<File> {
    vec![
        file("Cargo.toml", manifest(chip), User),
        file(".cargo/config.toml", config(chip), User),
        file("memory.x", memory(chip), User),
        file("README.md", readme(chip), User),
        file(".gitignore", "/target\n", User),
        file("flextt-sched/Cargo.toml", scheduler_manifest(), User),
    ]
}

/// The commands that run a generated crate, from its own folder.
pub fn commands(chip: &Chip) -> [String; 2] {
    let features = if chip.runner == Runner::Qemu { " --features rehearsal" } else { "" };
    [format!("rustup target add {}", chip.target), format!("cargo run --release{features}")]
}

fn manifest(Chip { features, dependencies, .. }: &Chip) -> String {
    format!(
        r#"[package]
name = "firmware"
version = "0.1.0"
edition = "2024"
publish = false

[workspace]

[features]
# Each job takes its WCET and prints when it starts.
rehearsal = ["dep:cortex-m-semihosting"]
{features}
[dependencies]
cortex-m = "0.7"
cortex-m-rt = "0.7"
cortex-m-semihosting = {{ version = "0.5", optional = true }}
flextt-sched = {{ path = "flextt-sched" }}
{dependencies}
[profile.release]
lto = true
codegen-units = 1
debug = true
"#
    )
}

fn scheduler_manifest() -> String {
    format!(
        r#"# A copy of the schedulers that flextt simulated and proved.
[package]
name = "flextt-sched"
version = "{}"
edition = "2024"
license = "MIT"
"#,
        env!("CARGO_PKG_VERSION")
    )
}

fn config(Chip { name, target, runner, .. }: &Chip) -> String {
    // A fault that the debugger caught would halt the core before the outputs were safe, and a reset before the LED
    // had shown why.
    let runner = match runner {
        Runner::ProbeRs(Some(chip)) => {
            format!("probe-rs run --chip {chip} --connect-under-reset --no-catch-hardfault --no-catch-reset")
        }
        Runner::ProbeRs(None) => "probe-rs run --no-catch-hardfault".into(),
        Runner::Qemu => format!(
            "qemu-system-arm -machine {name} -display none -semihosting -icount shift=4,sleep=off -kernel"
        ),
    };
    format!("[build]\ntarget = \"{target}\"\n\n[target.\"{target}\"]\nrunner = \"{runner}\"\n")
}

fn memory(Chip { name, flash, ram, clock_hz, .. }: &Chip) -> String {
    let [flash, ram] = [flash, ram].map(|(origin, kib)| format!("ORIGIN = {origin:#010x}, LENGTH = {kib}K"));
    let whose = if clock_hz.is_some() { name } else { "Put your own chip's memory here." };
    format!("/* {whose} */\nMEMORY\n{{\n  FLASH : {flash}\n  RAM   : {ram}\n}}\n")
}

fn readme(chip: &Chip) -> String {
    let needs = match chip.runner {
        Runner::ProbeRs(Some(_)) => "To flash it, install [probe-rs](https://probe.rs), and then:",
        Runner::ProbeRs(None) => {
            "Put your chip's memory in `memory.x`, and start its clock and its watchdog in `src/chip/mod.rs`. To flash it,\n\
             install [probe-rs](https://probe.rs), set `PROBE_RS_CHIP` to its name for your chip, and then:"
        }
        Runner::Qemu => {
            "To see each job start, with its time in microseconds, install `qemu-system-arm`, and then:"
        }
    };
    format!(
        "# Firmware

`flextt generate` wrote this crate from a scenario. Fill in each task's function in `src/tasks`, and what they share in
`src/app.rs`. When the scenario changes, generate again: no file that you have edited is replaced. Commit the two
`.flextt-` files with the rest, as they record what was written.

**Fill in `make_safe` before you connect a load.** It is all that turns your outputs off on a panic, a fault or a stall.

{needs}

```sh
{}
```
",
        commands(chip).join("\n")
    )
}
