//! Measuring the speed: by counting in each tick (section 9.2.2), or by timing the edges.

use flextt_sched::Stamp;

use super::{Config, PREEMPTION_COUNT_US, Rpm, TICK};

const TICKS_A_MINUTE: i32 = super::TICKS_A_MINUTE.cast_signed();
const STAMPS_A_TICK: i32 = (TICK.0 / PREEMPTION_COUNT_US) as i32;
/// A timed speed is kept in this many parts of an RPM.
const PARTS: i32 = 256;
/// With no edge for a minute, the shaft is at rest.
const LONGEST_WINDOW: i32 = TICKS_A_MINUTE;
/// An edge is taken up to this many ticks after it came.
const LATEST_EDGE: i32 = 2;
/// A tick with fewer counts gives the speed to worse than 1 %.
const ENOUGH_COUNTS: u32 = 100;

/// How the speed is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpeedSensing {
    /// The encoder's counts in each tick. It lags least, and needs a fine encoder.
    Count,
    /// The time between the encoder's edges, to the nearest tick.
    EncoderEdges,
    /// The time between the Hall sensors' edges, as the driver saw them. It needs no encoder.
    HallEdges,
}

impl SpeedSensing {
    /// The fewest ticks that a measurement spans. The coarser an edge's time, the more it takes.
    pub const fn window_ticks(self) -> u32 {
        match self {
            Self::Count => 1,
            Self::EncoderEdges => 16,
            Self::HallEdges => 5,
        }
    }
}

/// Where the shaft is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    /// The count of edges. It runs free, since clearing it would lose an edge that came just then.
    pub count: Stamp,
    /// The pre-emption timer at the latest edge. It stays as it is if edges are not stamped.
    pub edge: Stamp,
}

#[derive(Debug)]
pub(super) struct Tachometer {
    count: Option<Stamp>,
    stopwatch: Stopwatch,
    speed: Rpm,
    whole_rpm: Divider,
    /// The sum of the speeds since the last report, and how many there are.
    unreported: (i32, i32),
    mean: Divider,
}

impl Tachometer {
    pub const fn new() -> Self {
        Self {
            count: None,
            stopwatch: Stopwatch::new(),
            speed: Rpm(0),
            whole_rpm: Divider::new(),
            unreported: (0, 0),
            mean: Divider::new(),
        }
    }

    /// Call it once a tick.
    #[inline]
    pub fn measure(&mut self, Position { count, edge }: Position, config: &Config) {
        let moved =
            i32::from(count.0.wrapping_sub(self.count.replace(count).unwrap_or(count).0).cast_signed());
        let counts_per_turn = config.counts_per_turn.max(1).cast_signed();
        self.speed = Rpm(match config.speed_sensing {
            SpeedSensing::Count => self.whole_rpm.divide(moved * TICKS_A_MINUTE, counts_per_turn),
            timed => {
                let parts = self.stopwatch.tick(moved, edge, timed, counts_per_turn);
                self.whole_rpm.divide(parts, PARTS)
            }
        });
        self.unreported = (self.unreported.0.saturating_add(self.speed.0), self.unreported.1 + 1);
    }

    pub fn speed(&self) -> Rpm {
        self.speed
    }

    /// The last tick's speed if ticks count enough, and otherwise the mean since the last report.
    /// Coarse readings repeat in a pattern, and every tenth of them would be a biased sample.
    #[inline]
    pub fn report(&mut self, config: &Config) -> Rpm {
        let (sum, ticks) = core::mem::take(&mut self.unreported);
        let mean = self.mean.divide(sum, ticks.max(1));
        let is_fine = Self::resolution(config).is_some_and(|rpm| mean.unsigned_abs() / ENOUGH_COUNTS >= rpm);
        if is_fine { self.speed } else { Rpm(mean) }
    }

    /// The most by which the speed is out, in RPM. A timed speed has no such bound: it may be stale.
    #[inline]
    pub fn resolution(config: &Config) -> Option<u32> {
        (config.speed_sensing == SpeedSensing::Count)
            .then(|| TICKS_A_MINUTE.cast_unsigned().div_ceil(config.counts_per_turn.max(1)))
    }
}

/// Carries each remainder on to the next division, so that the quotients have the right mean.
#[derive(Debug)]
struct Divider {
    remainder: i32,
}

impl Divider {
    const fn new() -> Self {
        Self { remainder: 0 }
    }

    #[inline]
    fn divide(&mut self, dividend: i32, divisor: i32) -> i32 {
        let total = dividend.saturating_add(self.remainder);
        self.remainder = total % divisor;
        total / divisor
    }
}

/// The M/T method: a whole number of counts over the time from the first of their edges to the last.
/// Each window starts on the edge that ended the one before, so errors of timing do not add up.
#[derive(Debug)]
struct Stopwatch {
    first_edge: Stamp,
    ticks: i32,
    counts: i32,
    /// Ticks since the count last changed.
    still_ticks: i32,
    /// The speed, in [`PARTS`] of an RPM.
    speed: i32,
}

impl Stopwatch {
    const fn new() -> Self {
        Self { first_edge: Stamp(0), ticks: 0, counts: 0, still_ticks: 0, speed: 0 }
    }

    fn tick(&mut self, moved: i32, edge: Stamp, sensing: SpeedSensing, counts_per_turn: i32) -> i32 {
        self.ticks = (self.ticks + 1).min(LONGEST_WINDOW);
        self.counts += moved;
        self.still_ticks = if moved == 0 { (self.still_ticks + 1).min(LONGEST_WINDOW) } else { 0 };
        // A lone count may be a glitch or a shaft that trembles on an edge, so it must last a tick.
        let is_at_edge = match self.counts.abs() {
            0 => false,
            1 => self.still_ticks > 0,
            _ => true,
        };
        let ticks = self.ticks - self.still_ticks;
        if is_at_edge && ticks >= sensing.window_ticks().cast_signed() {
            let counts =
                i64::from(self.counts) * i64::from(TICKS_A_MINUTE * PARTS) * i64::from(STAMPS_A_TICK);
            let time = i64::from(self.stamps_until(edge, ticks)) * i64::from(counts_per_turn);
            self.speed = (counts / time).clamp(-i64::from(i32::MAX), i32::MAX.into()) as i32;
            (self.first_edge, self.ticks, self.counts) = (edge, self.still_ticks, 0);
        } else if self.ticks > sensing.window_ticks().cast_signed() + LATEST_EDGE {
            // The edge that would end the window is still to come, so the shaft is no faster than this.
            let one_count = TICKS_A_MINUTE * PARTS / (self.ticks - LATEST_EDGE);
            let most = one_count.saturating_mul(self.counts.abs() + 1) / counts_per_turn;
            self.speed = if self.ticks < LONGEST_WINDOW { self.speed.clamp(-most, most) } else { 0 };
        }
        self.speed
    }

    /// The window's length in the stamps' counts. `ticks` says how often they wrapped, and stands in if there are none.
    fn stamps_until(&self, edge: Stamp, ticks: i32) -> i32 {
        let by_ticks = ticks * STAMPS_A_TICK;
        let correction = match edge.0.wrapping_sub(self.first_edge.0) {
            0 => 0,
            stamps => stamps.wrapping_sub(by_ticks as u16).cast_signed(),
        };
        (by_ticks + i32::from(correction)).max(STAMPS_A_TICK)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The speed in each tick of a shaft that turns steadily until the tick `stop`.
    fn speeds(config: Config, rpm: i64, stop: i64) -> impl Iterator<Item = i32> {
        let (mut tachometer, counts_a_minute) = (Tachometer::new(), rpm * i64::from(config.counts_per_turn));
        (0..).map(move |tick: i64| {
            let count = counts_a_minute * tick.min(stop) / 60_000;
            let is_stamped = config.speed_sensing == SpeedSensing::HallEdges;
            let edge = if is_stamped { count * 6_000_000 / counts_a_minute } else { 0 };
            tachometer.measure(Position { count: Stamp(count as u16), edge: Stamp(edge as u16) }, &config);
            tachometer.speed().0
        })
    }

    #[test]
    fn speed_is_signed_and_survives_the_counter_s_wrap() {
        let mut tachometer = Tachometer::new();
        let speeds = [65_000, 136, 65_535].map(|count| {
            tachometer.measure(Position { count: Stamp(count), edge: Stamp(0) }, &Config::new(2000, 1));
            tachometer.speed().0
        });
        assert_eq!(speeds, [0, 20_160, -4110]);
    }

    #[test]
    fn the_mean_speed_is_right_with_any_sensor() {
        let encoders = [4, 90, 360, 1024, 4096].map(|counts| Config::new(counts, 1));
        for config in encoders.into_iter().chain([1, 15].map(Config::without_encoder)) {
            for rpm in [7, -13, 105, 667, -2999, 20_000] {
                let sum: i32 = speeds(config, rpm, i64::MAX).skip(5000).take(10_000).sum();
                assert!(
                    (i64::from(sum) - rpm * 10_000).abs() <= rpm.abs() * 30,
                    "{config:?}: {sum} for {rpm}"
                );
            }
        }
    }

    #[test]
    fn a_timed_speed_falls_to_nothing_when_the_edges_stop() {
        let at = |tick| speeds(Config::without_encoder(15), 600, 1000).nth(tick).unwrap();
        assert!((599..=601).contains(&at(1000)) && (6..=40).contains(&at(1100)));
        assert_eq!(at(62_000), 0);
    }

    #[test]
    fn a_glitch_that_is_seen_for_one_tick_is_no_edge() {
        let mut tachometer = Tachometer::new();
        for tick in 0..100 {
            let position = Position { count: Stamp((tick == 50).into()), edge: Stamp(tick * 100) };
            tachometer.measure(position, &Config::without_encoder(1));
            assert_eq!(tachometer.speed(), Rpm(0));
        }
    }
}
