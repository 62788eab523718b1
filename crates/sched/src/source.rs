//! This crate's own files, which `flextt generate` copies into firmware. No promise of compatibility covers them.

macro_rules! files {
    ($($path:literal)*) => { &[$(($path, include_str!(concat!("../", $path)))),*] };
}

/// Each file's path and text.
pub const FILES: &[(&str, &str)] = files!(
    "LICENSE-MIT" "src/backlog.rs" "src/dual.rs" "src/guardian.rs" "src/hardware.rs" "src/lib.rs" "src/overheads.rs"
    "src/roles.rs" "src/sandwich.rs" "src/source.rs" "src/task.rs" "src/ticker.rs" "src/time.rs" "src/timeline.rs"
    "src/ttc.rs" "src/tth.rs" "src/ttmpc.rs" "src/ttmpvrh.rs" "src/ttp.rs" "src/word.rs"
);
