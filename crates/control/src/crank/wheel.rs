//! The geometry of a trigger wheel.

use core::fmt;

use super::Millidegrees;

pub(super) const MOST_RUNS: usize = 8;

/// Angles that were written to a tenth of a degree can be out by this many hundredths of a degree.
const ROUNDING: u16 = 10;

/// Table 7-1's alternate high and low times, as the whole numbers out of 269 that its ratios round from.
const ROVER_LEVELS: [u8; 34] =
    [9, 8, 8, 8, 7, 8, 8, 8, 7, 8, 7, 8, 7, 8, 7, 8, 7, 7, 8, 7, 7, 8, 7, 8, 7, 7, 7, 8, 7, 7, 7, 8, 7, 21];

/// Some teeth, and the gap after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// How many teeth there are: at least two, or one between equal gaps and longer runs.
    pub teeth: u16,
    /// How many teeth are missing in the gap: from one to eight.
    pub missing: u16,
}

/// A pattern of teeth, which repeats a whole number of times in a revolution. One repeat is a *cycle*.
///
/// Angles are in the wheel's own units, from the leading edge of a cycle's first tooth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wheel {
    runs: [Run; MOST_RUNS],
    run_count: u8,
    cycles_per_turn: u16,
    teeth: u16,
    shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator")]
enum Shape {
    /// A tooth and a space are each one unit wide.
    Slots,
    /// The widths of the teeth and the spaces, alternately.
    Levels(&'static [u8]),
    /// In hundredths of a degree: each tooth's angle and then the cycle's, and how long each is high.
    Angles([u16; Wheel::MOST_SLOTS as usize + 1], u16),
}

/// Why some runs make no [`Wheel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InvalidWheel;

impl fmt::Display for InvalidWheel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (slots, repeats) = (Wheel::MOST_SLOTS, Wheel::MOST_CYCLES_PER_REVOLUTION);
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
    const MOST_CYCLES_PER_REVOLUTION: usize = 16;

    /// The thesis's engine: 17 teeth and a gap in each half revolution, with the widths measured on it.
    pub const ROVER: Self =
        Self { shape: Shape::Levels(&ROVER_LEVELS), cycles_per_turn: 2, ..Self::missing_teeth(18, 1) };

    /// A wheel such as the 60-2, with one gap in a revolution.
    ///
    /// # Panics
    /// If that is no valid wheel.
    pub const fn missing_teeth(slots: u16, missing: u16) -> Self {
        match Self::new(&[Run { teeth: slots.saturating_sub(missing), missing }]) {
            Ok(wheel) => wheel,
            Err(_) => panic!("the wheel is not valid"),
        }
    }

    /// A wheel whose evenly spaced teeth come in these runs in one revolution.
    pub const fn new(revolution: &[Run]) -> Result<Self, InvalidWheel> {
        let mut run_count = 1;
        while run_count < revolution.len() && !repeats_every(revolution, run_count) {
            run_count += 1;
        }
        if revolution.is_empty()
            || run_count > MOST_RUNS
            || revolution.len() / run_count > Self::MOST_CYCLES_PER_REVOLUTION
        {
            return Err(InvalidWheel);
        }
        let (mut runs, mut teeth, mut slots, mut index) = ([revolution[0]; MOST_RUNS], 0, 0, 0);
        while index < run_count {
            let run = revolution[index];
            let before = revolution[(index + run_count - 1) % run_count];
            let can_be_found = run.teeth > 1 || (before.teeth > 1 && before.missing == run.missing);
            if !(can_be_found && matches!(run, Run { teeth: 1..=Self::MOST_SLOTS, missing: 1..=8 })) {
                return Err(InvalidWheel);
            }
            (runs[index], teeth, slots, index) =
                (run, teeth + run.teeth, slots + run.teeth + run.missing, index + 1);
        }
        let cycles_per_turn = (revolution.len() / run_count) as u16;
        if slots > Self::MOST_SLOTS {
            Err(InvalidWheel)
        } else {
            Ok(Self { runs, run_count: run_count as u8, cycles_per_turn, teeth, shape: Shape::Slots })
        }
    }

    /// A wheel whose teeth are at these angles in one revolution. The first is taken for zero. `None` unless there
    /// are from 2 to [`Self::MOST_SLOTS`], in order, and at least a degree apart.
    ///
    /// If they are slots with some missing, and the first follows a gap, it is the wheel of those runs.
    pub fn from_angles(revolution: &[Millidegrees]) -> Option<Self> {
        let mut angles = [0; Self::MOST_SLOTS as usize + 1];
        let (first, teeth) = (
            revolution.first()?.0,
            Some(revolution.len()).filter(|teeth| (2..angles.len()).contains(teeth))?,
        );
        for (own, angle) in angles.iter_mut().zip(revolution) {
            *own = u16::try_from(angle.0.checked_sub(first)?.saturating_add(5) / 10).ok()?;
        }
        angles[teeth] = 36_000;
        let width = |tooth: usize| angles[tooth + 1].saturating_sub(angles[tooth]);
        let narrowest = (0..teeth).map(width).min().filter(|&narrowest| narrowest >= 100)?;
        Self::of_slots(&angles[..=teeth], narrowest).or_else(|| {
            let repeats = |&count: &usize| {
                (count..teeth).all(|tooth| width(tooth).abs_diff(width(tooth % count)) <= ROUNDING)
            };
            let in_cycle = (1..=teeth).filter(|&count| teeth.is_multiple_of(count)).find(repeats)?;
            Some(Self {
                runs: [Run { teeth: in_cycle as u16, missing: 0 }; MOST_RUNS],
                run_count: 1,
                cycles_per_turn: (teeth / in_cycle) as u16,
                teeth: in_cycle as u16,
                shape: Shape::Angles(angles, narrowest / 2),
            })
        })
    }

    fn of_slots(angles: &[u16], narrowest: u16) -> Option<Self> {
        let slots = (36_000 + u32::from(narrowest) / 2) / u32::from(narrowest);
        let slot = |angle: u16| {
            let slot = (u32::from(angle) * slots + 18_000) / 36_000;
            ((slot * 36_000 / slots).abs_diff(angle.into()) <= ROUNDING.into()).then_some(slot as u16)
        };
        let (mut runs, mut teeth) = (heapless::Vec::<_, { Self::MOST_SLOTS as usize }>::new(), 0);
        for pair in angles.windows(2) {
            teeth += 1;
            if let missing @ 1.. = (slot(pair[1])? - slot(pair[0])?).checked_sub(1)? {
                runs.push(Run { teeth: core::mem::take(&mut teeth), missing }).ok()?;
            }
        }
        Self::new(&runs).ok().filter(|_| teeth == 0)
    }

    /// Whether it is runs of teeth with gaps between them, as [`GeneralDecoder`](super::GeneralDecoder) needs.
    pub const fn has_gaps(&self) -> bool {
        self.runs[0].missing > 0
    }

    /// The runs of one cycle. A wheel that has no gaps has one, with none missing.
    pub const fn runs(&self) -> &[Run] {
        self.runs.split_at(self.run_count as usize).0
    }

    /// How many teeth a cycle has.
    pub const fn teeth(&self) -> u16 {
        self.teeth
    }

    /// How many cycles a revolution has.
    pub const fn cycles_per_turn(&self) -> u16 {
        self.cycles_per_turn
    }

    /// The angle of an edge. Tooth `n` rises at edge `2n` and falls at the next, and the edge after
    /// the last is the cycle's end.
    pub fn edge(&self, edge: u16) -> u32 {
        match &self.shape {
            Shape::Slots => {}
            Shape::Levels(levels) => return levels.iter().take(edge.into()).copied().map(u32::from).sum(),
            Shape::Angles(angles, high) => return (angles[usize::from(edge / 2)] + edge % 2 * high).into(),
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
    fn angles_give_runs_where_they_can_and_else_their_shortest_repeat() {
        let of = |degrees: &[u32]| {
            Wheel::from_angles(&heapless::Vec::<_, 16>::from_iter(
                degrees.iter().map(|it| Millidegrees(1000 * it)),
            ))
        };
        assert_eq!(of(&[10, 70, 130, 190, 250]), Some(Wheel::missing_teeth(6, 1)));
        let shape = |wheel: Wheel| (wheel.has_gaps(), wheel.cycles_per_turn(), wheel.teeth(), wheel.edge(3));
        assert_eq!(of(&[0, 32, 87, 180, 212, 267]).map(shape), Some((false, 2, 3, 4800)));
        assert_eq!(of(&[0, 60, 180, 240, 300]).map(shape), Some((false, 1, 5, 9000)));
        assert_eq!(
            of(&[0, 120, 240]).map(|wheel| (wheel.cycles_per_turn(), wheel.cycle())),
            Some((3, 12_000))
        );
        assert_eq!([of(&[0]), of(&[0, 0]), of(&[20, 10]), of(&[0, 360]), of(&[0, 700])], [None; 5]);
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
