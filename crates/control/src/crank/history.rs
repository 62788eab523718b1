//! When the latest teeth came, and at what angles. All angles here are in millidegrees.

use flextt_sched::{Counts, Time};

use super::{Pulse, Wheel};

pub const REVOLUTION: u32 = 360_000;
/// Two revolutions of most wheels, and over one of the largest.
const TEETH_KEPT: usize = 256;

/// A tooth, by how many came before it, wrapping, and by its place on the wheel.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub number: u32,
    /// The tooth's index in its cycle.
    pub index: usize,
    /// The angle of its cycle's first tooth. It only ever grows, wrapping.
    pub cycle_angle: u32,
}

#[derive(Debug)]
pub struct History {
    /// The angle of each tooth in a cycle, and then the angle of the whole cycle.
    angles: [u32; Wheel::MOST_SLOTS as usize + 1],
    pub teeth: usize,
    pub cycles_per_turn: u32,
    times: [Time; TEETH_KEPT],
    pub newest: Mark,
    /// How many intervals up to the newest tooth are known to be true ones.
    pub known: u32,
}

impl History {
    pub fn new(wheel: &Wheel) -> Self {
        let (teeth, cycles_per_turn) = (usize::from(wheel.teeth()), u32::from(wheel.cycles_per_turn()));
        let angle = |tooth: usize| {
            let units = u64::from(wheel.edge(2 * tooth.min(teeth) as u16));
            (units * u64::from(REVOLUTION / cycles_per_turn) / u64::from(wheel.cycle())) as u32
        };
        let newest = Mark { number: 0, index: 0, cycle_angle: 0 };
        Self {
            angles: core::array::from_fn(angle),
            teeth,
            cycles_per_turn,
            times: [Time(0); _],
            newest,
            known: 0,
        }
    }

    /// Records a pulse. Its end is the next tooth's start, so that tooth becomes the newest.
    #[inline]
    pub fn add(&mut self, pulse: Pulse) {
        self.set_time(self.newest.number, pulse.start);
        self.newest = self.after(self.newest);
        self.set_time(self.newest.number, pulse.start + pulse.length());
        self.known = (self.known + 1).min(TEETH_KEPT as u32 - 1);
    }

    #[inline]
    pub fn set_time(&mut self, number: u32, at: Time) {
        self.times[number as usize % TEETH_KEPT] = at;
    }

    /// Makes tooth `number` the newest. The times up to it must be set. `index` is the place of the pulse that it ends.
    #[inline]
    pub fn move_on(&mut self, number: u32, index: usize, known: u32) {
        let teeth = self.newest.index as u32 + number.wrapping_sub(self.newest.number);
        let turned = (teeth / self.teeth as u32).wrapping_mul(self.cycle());
        self.newest =
            Mark { number, cycle_angle: self.newest.cycle_angle.wrapping_add(turned), ..self.newest };
        self.place(index);
        self.known = known.min(TEETH_KEPT as u32 - 1);
    }

    /// Says that the pulse which was added last has this index.
    #[inline]
    pub fn place(&mut self, index: usize) {
        self.newest.index = if index + 1 == self.teeth { 0 } else { index + 1 };
    }

    #[inline]
    pub fn cycle(&self) -> u32 {
        self.angles[self.teeth]
    }

    /// The angle from the tooth with this index to the next.
    #[inline]
    pub fn width(&self, index: usize) -> u32 {
        self.angles[index + 1] - self.angles[index]
    }

    #[inline]
    pub fn angle(&self, tooth: Mark) -> u32 {
        tooth.cycle_angle.wrapping_add(self.angles[tooth.index])
    }

    #[inline]
    pub fn time(&self, number: u32) -> Time {
        self.times[number as usize % TEETH_KEPT]
    }

    #[inline]
    pub fn after(&self, Mark { number, index, cycle_angle }: Mark) -> Mark {
        let number = number.wrapping_add(1);
        match index + 1 {
            index if index < self.teeth => Mark { number, index, cycle_angle },
            _ => Mark { number, index: 0, cycle_angle: cycle_angle.wrapping_add(self.cycle()) },
        }
    }

    #[inline]
    pub fn before(&self, Mark { number, index, cycle_angle }: Mark, teeth: u32) -> Mark {
        let cycles = (teeth as usize + self.teeth - 1 - index) / self.teeth;
        Mark {
            number: number.wrapping_sub(teeth),
            index: index + cycles * self.teeth - teeth as usize,
            cycle_angle: cycle_angle.wrapping_sub(cycles as u32 * self.cycle()),
        }
    }

    /// Finds the angle that is `ahead` of the tooth `from`. Gives how many teeth come by then, how far the angle
    /// is past the last of them, and that tooth's width.
    #[inline]
    pub fn locate(&self, from: Mark, ahead: u32) -> (u32, u32, u32) {
        let angle = self.angles[from.index] + ahead;
        let (cycles, angle) = (angle / self.cycle(), angle % self.cycle());
        let index = self.angles[1..self.teeth].partition_point(|&tooth| tooth <= angle);
        let teeth = cycles as usize * self.teeth + index - from.index;
        (teeth as u32, angle - self.angles[index], self.width(index))
    }

    /// How far the crank has turned from `at` to the newest tooth. `None` unless `at` is among the known teeth.
    pub fn angle_since(&self, at: Time) -> Option<u32> {
        let time = |back: u32| self.time(self.newest.number.wrapping_sub(back));
        let (mut later, mut earlier) = (0, self.known);
        if at.is_before(time(earlier)) || !at.is_before(time(later)) {
            return None;
        }
        while later + 1 < earlier {
            let middle = later.midpoint(earlier);
            if at.is_before(time(middle)) { later = middle } else { earlier = middle }
        }
        let (tooth, share) = (
            self.before(self.newest, earlier),
            ratio(at.since(time(earlier)).0, time(later).since(time(earlier)).0),
        );
        Some(
            self.angle(self.newest).wrapping_sub(self.angle(tooth))
                - scaled(self.width(tooth.index), share).0,
        )
    }

    /// How long the latest cycle took.
    #[inline]
    pub fn last_cycle(&self) -> Option<Counts> {
        let (number, teeth) = (self.newest.number, self.teeth as u32);
        (teeth <= self.known).then(|| self.time(number).since(self.time(number.wrapping_sub(teeth))))
    }

    /// Roughly how long the next `teeth` will take, at the speed of the latest interval.
    #[inline]
    pub fn time_for_next_teeth(&self, teeth: u32) -> Counts {
        let (newest, before) = (self.newest, self.before(self.newest, 1));
        let ahead = self
            .angle((0..teeth).fold(newest, |tooth, _| self.after(tooth)))
            .wrapping_sub(self.angle(newest));
        scaled(
            self.time(newest.number).since(self.time(before.number)).0,
            ratio(ahead, self.width(before.index)),
        )
    }

    /// How far the crank has turned over the known teeth.
    pub fn known_angle(&self) -> u32 {
        self.angle(self.newest).wrapping_sub(self.angle(self.before(self.newest, self.known)))
    }
}

const FRACTION_BITS: u32 = 16;

/// `value / unit`, with [`FRACTION_BITS`]. It keeps to 32 bits, as a Cortex-M3 takes a hundred cycles to divide 64.
#[inline]
pub fn ratio(value: u32, unit: u32) -> u32 {
    let spare_bits = value.leading_zeros().min(FRACTION_BITS);
    (value << spare_bits) / (unit >> (FRACTION_BITS - spare_bits)).max(1)
}

#[inline]
pub fn scaled(value: u32, ratio: u32) -> Counts {
    Counts(((u64::from(value) * u64::from(ratio) + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS) as u32)
}
