//! The engine of the scenario `engine-start`, with its coils on PC0 to PC3 and its injectors on PC4 to PC7.
//!
//! It is an example, and no calibration for any engine.

use flextt_control::crank::{Crank, Millidegrees, PatternDecoder, Wheel};
use flextt_control::outputs::{Advance, Cam, Output, OutputPins, Sequencer, Switcher};
use flextt_sched::Counts;

use crate::Board;
use crate::board::registers;
use crate::crank::CAPTURE;

const ADVANCE: [Advance; 3] = [
    Advance { rpm: 400, millidegrees: 0 },
    Advance { rpm: 850, millidegrees: 10_000 },
    Advance { rpm: 6000, millidegrees: 32_000 },
];

const fn coil(degrees: u32) -> Output<'static> {
    Output::ending_at(Millidegrees(1000 * degrees), Counts(3000)).advanced(&ADVANCE)
}

const fn injector(degrees: u32) -> Output<'static> {
    Output::starting_at(Millidegrees(1000 * degrees), Counts(4000))
}

/// The coils and then the injectors, each in firing order. An output's index is its pin.
static OUTPUTS: [Output; 8] =
    [coil(110), coil(290), coil(470), coil(650), injector(470), injector(650), injector(110), injector(290)];
const CAM: Cam = Cam::new(&[Millidegrees(45_000)]);

/// The outputs' switcher, which the handler of `TIM3` runs.
pub static SWITCHER: Switcher = Switcher::new();

/// Makes the eight outputs, which start low, and gives the code that follows the engine.
pub fn start(_: &Board) -> (Crank<PatternDecoder>, Sequencer<'static>) {
    registers().GPIOC.crl().write(|w| (0..8).fold(w, |w, pin| w.mode(pin).output().cnf(pin).push_pull()));
    let decoder = PatternDecoder::new(Wheel::missing_teeth(60, 2));
    (Crank::new(CAPTURE.for_cranking(), decoder), Sequencer::new(&SWITCHER, Some(CAM), &OUTPUTS))
}

impl OutputPins for Board {
    #[inline(always)]
    fn set_outputs(&self, levels: u16) {
        // SAFETY: any value is valid. Setting a pin wins over resetting it.
        registers().GPIOC.bsrr().write(|w| unsafe { w.bits(0xff << 16 | u32::from(levels & 0xff)) });
    }
}
