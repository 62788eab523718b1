//! Records what each step costs on silicon, from the DWT cycle counter. Pressing the blue button
//! stops the application, makes its outputs safe, and prints a cost table on the serial port.
//!
//! The recorder times itself at start-up, and takes that off. Its calls still change how the
//! compiler lays the code out, so some cycles move from one step to its neighbour.

use core::fmt::Write;

use cortex_m::peripheral::DWT;
use flextt_sched::{Step, Word};

use crate::board::{FIRST_CONTROL_STEP, registers};
use crate::fault::{self, Cause};
use crate::mask::masked;
use crate::serial::Serial;
use crate::{make_safe, supervisor};

/// The core takes this long to enter a handler, and as long to leave it.
const STACKING_CYCLES: u32 = 12;

struct Record {
    count: Word,
    /// The low and high words.
    total: [Word; 2],
    least: Word,
    most: Word,
}

/// One for each step, and then three in which the recorder times itself.
static RECORDS: [Record; DISCARDED as usize + 3] = [const {
    Record {
        count: Word::new(0),
        total: [Word::new(0), Word::new(0)],
        least: Word::new(u32::MAX),
        most: Word::new(0),
    }
}; _];

/// No step has this record, or those after it.
const DISCARDED: u8 = FIRST_CONTROL_STEP + flextt_control::ControlStep::ALL.len() as u8;

/// The cycle at which the running step would have begun, had nothing interrupted it.
static STEP_BEGAN: Word = Word::new(0);

/// What the recorder itself adds to a step, and to each stretch that is kept apart from one.
static CLOSING_CYCLES: Word = Word::new(0);
static PARTING_CYCLES: Word = Word::new(0);

impl Record {
    fn total(&self) -> u64 {
        u64::from(self.total[1].get()) << 32 | u64::from(self.total[0].get())
    }

    fn add(&self, cycles: u32) {
        let total = self.total() + u64::from(cycles);
        self.total[0].set(total as u32);
        self.total[1].set((total >> 32) as u32);
        self.count.increment();
        self.least.set(self.least.get().min(cycles));
        self.most.set(self.most.get().max(cycles));
    }
}

pub fn start() {
    // SAFETY: nothing else uses the debug blocks.
    let mut core = unsafe { cortex_m::Peripherals::steal() };
    core.DCB.enable_trace();
    core.DWT.enable_cycle_counter();
    Serial::start();
    CLOSING_CYCLES.set(time_step(DISCARDED + 1, || {}));
    PARTING_CYCLES.set(time_step(DISCARDED + 2, || apart(|| {})));
}

#[inline(always)]
fn time_step(spare: u8, step: impl FnOnce()) -> u32 {
    close(DISCARDED);
    step();
    close(spare);
    RECORDS[usize::from(spare)].least.get()
}

#[inline(never)]
pub fn close(step: u8) {
    masked(|| {
        let cycles = DWT::cycle_count().wrapping_sub(STEP_BEGAN.get()).wrapping_sub(CLOSING_CYCLES.get());
        RECORDS[usize::from(step)].add(cycles.cast_signed().max(0).cast_unsigned());
        STEP_BEGAN.set(DWT::cycle_count());
    });
}

/// What is left of a handler after its last step goes with the return, which software cannot time.
#[inline(always)]
pub fn handle(handler: impl FnOnce()) {
    apart(|| {
        handler();
        STEP_BEGAN.set(STEP_BEGAN.get().wrapping_sub(STACKING_CYCLES));
        close(Step::InterruptExit as u8);
    });
    // Entering and leaving have steps of their own, and are not the interrupted one's.
    STEP_BEGAN.set(STEP_BEGAN.get().wrapping_add(2 * STACKING_CYCLES));
}

/// Keeps some time out of the step that is running.
#[inline(always)]
fn apart(handler: impl FnOnce()) {
    let (began, now) = masked(|| (STEP_BEGAN.get(), DWT::cycle_count()));
    STEP_BEGAN.set(now);
    handler();
    let so_far = now.wrapping_sub(began).wrapping_sub(PARTING_CYCLES.get());
    masked(|| STEP_BEGAN.set(DWT::cycle_count().wrapping_sub(so_far)));
}

/// Keeps sleep out of every step, since the counter may or may not run then. Interrupts are masked here.
#[inline(always)]
pub fn asleep(sleep: impl FnOnce()) {
    apart(|| {
        // The button's pin, PC13, is a floating input from reset.
        if registers().GPIOC.idr().read().idr13().bit_is_clear() {
            make_safe();
            // The port cannot fail.
            _ = print_table();
            fault::await_reset(Cause::Requested);
        }
        sleep();
    });
}

/// The serial port, for a table that takes longer to send than the watchdogs allow.
struct Printer;

impl Write for Printer {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        for byte in text.bytes() {
            supervisor::postpone_reset();
            while !Serial::try_send(byte) {}
        }
        Ok(())
    }
}

fn print_table() -> core::fmt::Result {
    writeln!(
        Printer,
        "# From the DWT cycle counter. `worst` is the longest observed, not a proven bound.\nformat = 1\n[step]"
    )?;
    let entry = Step::InterruptEntry.name();
    writeln!(Printer, "{entry} = {{ typical = \"{STACKING_CYCLES} cycles\", source = \"datasheet\" }}")?;
    let scheduler = Step::ALL.iter().map(|step| step.name()).zip(&RECORDS);
    let control = flextt_control::ControlStep::ALL
        .iter()
        .map(|step| step.name())
        .zip(&RECORDS[FIRST_CONTROL_STEP.into()..]);
    for (name, record) in scheduler.chain(control).filter(|(_, record)| record.count.get() > 0) {
        let (best, worst) = (record.least.get(), record.most.get());
        let typical = record.total().div_ceil(record.count.get().into());
        writeln!(
            Printer,
            "{name} = {{ best = \"{best} cycles\", typical = \"{typical} cycles\", worst = \"{worst} cycles\", source = \"measured\" }}"
        )?;
    }
    Ok(())
}
