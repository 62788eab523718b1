//! Clears unfinished output away when the user interrupts the command.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;
use std::{fs, thread};

use signal_hook::consts::{SIGINT, SIGTERM};

const POLL: Duration = Duration::from_millis(10);

static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While this lives, an interrupt waits.
pub struct Uninterrupted(MutexGuard<'static, Vec<PathBuf>>);

impl Uninterrupted {
    /// Has an interrupt remove this file or folder.
    pub fn remove_on_interrupt(&mut self, path: &Path) {
        self.0.push(path.to_owned());
    }

    pub fn forget(&mut self, path: &Path) {
        self.0.retain(|own| own != path);
    }
}

pub fn hold_off() -> Uninterrupted {
    static WATCH: Once = Once::new();
    WATCH.call_once(watch);
    Uninterrupted(TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Starts the thread that clears up on a signal. If that fails, an interrupt is like a kill, and the next run
/// clears up after it.
fn watch() {
    let caught = Arc::new(AtomicUsize::new(0));
    let seen = Arc::clone(&caught);
    let watcher = thread::Builder::new().spawn(move || {
        while seen.load(Ordering::Relaxed) == 0 {
            thread::sleep(POLL);
        }
        let held = hold_off();
        for path in held.0.iter().rev() {
            _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
        }
        // To die of the signal, and not to exit, is what tells a shell to stop its script too.
        _ = signal_hook::low_level::emulate_default_handler(seen.load(Ordering::Relaxed) as i32);
    });
    if watcher.is_err() {
        return;
    }
    for signal in [SIGINT, SIGTERM] {
        _ = signal_hook::flag::register_usize(signal, Arc::clone(&caught), signal as usize);
    }
}
