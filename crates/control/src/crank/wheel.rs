//! The geometry of a missing-tooth wheel.

use core::fmt;

pub(super) const MOST_RUNS: usize = 8;

/// Table 7-1's high and low times in turn, as the whole numbers out of 269 that its ratios round from.
const ROVER_LEVELS: [u8; 34] =
    [9, 8, 8, 8, 7, 8, 8, 8, 7, 8, 7, 8, 7, 8, 7, 8, 7, 7, 8, 7, 7, 8, 7, 8, 7, 7, 7, 8, 7, 7, 7, 8, 7, 21];

/// Some teeth, and the gap after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// At least two.
    pub teeth: u16,
    /// From one to eight.
    pub missing: u16,
}

/// A pattern of teeth, which repeats a whole number of times in a turn. One repeat is a *cycle*.
///
/// Angles are in the wheel's own units, from the leading edge of a cycle's first tooth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wheel {
    runs: [Run; MOST_RUNS],
    run_count: u8,
    cycles_per_turn: u16,
    teeth: u16,
    /// With none, a tooth and a space are each one unit wide.
    levels: Option<&'static [u8]>,
}

/// Why some runs make no [`Wheel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InvalidWheel;

impl fmt::Display for InvalidWheel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (slots, repeats) = (Wheel::MOST_SLOTS, Wheel::MOST_CYCLES_PER_TURN);
        write!(
            f,
            "a gap has 1 to 8 teeth missing, a lone tooth lies between equal gaps and longer runs, a cycle has up to {MOST_RUNS} runs and {slots} slots, and a turn up to {repeats} cycles"
        )
    }
}

impl core::error::Error for InvalidWheel {}

impl Wheel {
    /// With more, a fifth of a cycle would overflow the capture buffers.
    pub const MOST_SLOTS: u16 = 144;
    const MOST_CYCLES_PER_TURN: usize = 16;

    /// The thesis's engine: 17 teeth and a gap in each half turn, with the widths measured on it.
    pub const ROVER: Self =
        Self { levels: Some(&ROVER_LEVELS), cycles_per_turn: 2, ..Self::missing_teeth(18, 1) };

    /// A wheel such as the 60-2, with one gap in a turn.
    ///
    /// # Panics
    /// If that is no valid wheel.
    pub const fn missing_teeth(slots: u16, missing: u16) -> Self {
        match Self::new(&[Run { teeth: slots.saturating_sub(missing), missing }]) {
            Ok(wheel) => wheel,
            Err(_) => panic!("the wheel is not valid"),
        }
    }

    /// A wheel whose evenly spaced teeth come in these runs in one turn.
    pub const fn new(turn: &[Run]) -> Result<Self, InvalidWheel> {
        let mut run_count = 1;
        while run_count < turn.len() && !repeats_every(turn, run_count) {
            run_count += 1;
        }
        if turn.is_empty() || run_count > MOST_RUNS || turn.len() / run_count > Self::MOST_CYCLES_PER_TURN {
            return Err(InvalidWheel);
        }
        let (mut runs, mut teeth, mut slots, mut index) = ([turn[0]; MOST_RUNS], 0, 0, 0);
        while index < run_count {
            let run = turn[index];
            let before = turn[(index + run_count - 1) % run_count];
            let can_be_found = run.teeth > 1 || (before.teeth > 1 && before.missing == run.missing);
            if !(can_be_found && matches!(run, Run { teeth: 1..=Self::MOST_SLOTS, missing: 1..=8 })) {
                return Err(InvalidWheel);
            }
            (runs[index], teeth, slots, index) =
                (run, teeth + run.teeth, slots + run.teeth + run.missing, index + 1);
        }
        let cycles_per_turn = (turn.len() / run_count) as u16;
        if slots > Self::MOST_SLOTS {
            Err(InvalidWheel)
        } else {
            Ok(Self { runs, run_count: run_count as u8, cycles_per_turn, teeth, levels: None })
        }
    }

    /// The runs of one cycle.
    pub const fn runs(&self) -> &[Run] {
        self.runs.split_at(self.run_count as usize).0
    }

    /// How many teeth a cycle has.
    pub const fn teeth(&self) -> u16 {
        self.teeth
    }

    /// How many cycles a turn has.
    pub const fn cycles_per_turn(&self) -> u16 {
        self.cycles_per_turn
    }

    /// The angle of an edge. Tooth `n` rises at edge `2n` and falls at the next, and the edge after
    /// the last is the cycle's end.
    pub fn edge(&self, edge: u16) -> u32 {
        if let Some(levels) = self.levels {
            return levels.iter().take(edge.into()).copied().map(u32::from).sum();
        }
        let mut teeth_passed = 0;
        let gaps_passed = self.runs().iter().take_while(|run| {
            teeth_passed += run.teeth;
            2 * teeth_passed <= edge
        });
        u32::from(edge + 2 * gaps_passed.map(|run| run.missing).sum::<u16>())
    }

    /// The angle of a whole cycle.
    pub fn cycle(&self) -> u32 {
        self.edge(2 * self.teeth)
    }
}

const fn repeats_every(runs: &[Run], period: usize) -> bool {
    let mut index = period;
    while index < runs.len()
        && runs[index].teeth == runs[index - period].teeth
        && runs[index].missing == runs[index - period].missing
    {
        index += 1;
    }
    index == runs.len() && runs.len().is_multiple_of(period)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wheel<const N: usize>(runs: [(u16, u16); N]) -> Result<Wheel, InvalidWheel> {
        Wheel::new(&runs.map(|(teeth, missing)| Run { teeth, missing }))
    }

    #[test]
    fn a_cycle_is_the_shortest_repeat() {
        let shape = |wheel: Wheel| (wheel.cycles_per_turn(), wheel.teeth(), wheel.cycle());
        assert_eq!(wheel([(17, 1), (17, 1)]).map(shape), Ok((2, 17, 36)));
        assert_eq!(wheel([(17, 1), (16, 2)]).map(shape), Ok((1, 33, 72)));
        assert_eq!(wheel([(5, 1), (3, 1), (5, 1)]).map(shape), Ok((1, 13, 32)));
        assert_eq!(shape(Wheel::ROVER), (2, 17, 269));
    }

    #[test]
    fn a_gap_widens_the_low_time_before_it() {
        let wheel = wheel([(2, 1), (3, 2)]).unwrap();
        assert_eq!([3, 4, 9, 10].map(|edge| wheel.edge(edge)), [3, 6, 11, 16]);
    }

    #[test]
    fn a_wheel_needs_teeth_and_gaps_within_the_limits() {
        assert!(
            [wheel([]), wheel([(36, 0)]), wheel([(1, 1)]), wheel([(143, 2)]), wheel([(u16::MAX, 8)])]
                .iter()
                .all(Result::is_err)
        );
    }
}
