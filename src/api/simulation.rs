//! Setting up a run of a user's own code, and what comes of it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::chip::{OwnBench, WorkRecord};
use super::{Chip, Interrupt, Plant};
use crate::input::costs;
use crate::kernel::random::Stream;
use crate::kernel::{Clock, Cost, CostCase, Counter, Instant, Mcu, Priority, Span};
use crate::model::{CostModel, InputError as Error, Place, Setup, suggest};
use crate::probe::{Fold, Spread};

const NAME: &str = "simulation";

/// What your code costs, and on what chip. The same settings give the same run every time.
#[derive(Clone, Debug)]
pub struct Simulation {
    setup: Setup,
    works: BTreeMap<&'static str, RangeInclusive<Duration>>,
    counts: [Duration; 2],
}

impl Simulation {
    /// `table` prices the schedulers' own steps: `"measured"`, `"thesis"`, `"ideal"` or a file's
    /// path. The clock is 72 MHz, costs are typical, the seed is 1, and the timers count microseconds.
    pub fn new(table: &str) -> Result<Self, Error> {
        let clock = Clock::DEFAULT;
        let table = costs::open_table(table, clock)?;
        let costs = CostModel { table, clock, ignores_clock: false, case: CostCase::Typical, scale: 1.0 };
        let setup = Setup::new(NAME, Place::whole(NAME), 1, costs);
        Ok(Self { setup, works: BTreeMap::new(), counts: [Duration::from_micros(1); 2] })
    }

    /// Sets the core's clock, from 32,768 Hz to 3 GHz. The table's costs that are in cycles follow
    /// it. Unless it is a whole number of MHz, give each timer a [`resolution`](Self::resolution).
    pub fn clock_hz(mut self, hz: u64) -> Result<Self, Error> {
        let clock = Clock::new(hz)
            .ok_or_else(|| self.error(format!("a clock of {hz} Hz is out of range"), costs::CLOCK_REMEDY))?;
        let model = &mut self.setup.costs;
        (model.table, model.clock) = (costs::open_table(&model.table.name, clock)?, clock);
        Ok(self)
    }

    /// Gives the [`Work`](flextt_sched::Work) of this name its best and worst execution times. The
    /// typical one is halfway between.
    #[must_use]
    pub fn cost(mut self, name: &'static str, range: RangeInclusive<Duration>) -> Self {
        self.works.insert(name, range);
        self
    }

    /// Picks the costs that are paid, for your work and the schedulers' alike.
    #[must_use]
    pub fn case(mut self, case: CostCase) -> Self {
        self.setup.costs.case = case;
        self
    }

    /// Sets the seed of random costs.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.setup.seed = seed;
        self
    }

    /// Sets how long one count of a timer lasts: whole core cycles, to the nanosecond, and up to
    /// 65 536 of them.
    #[must_use]
    pub fn resolution(mut self, timer: Interrupt, count: Duration) -> Self {
        self.counts[timer as usize] = count;
        self
    }

    /// Runs `main` on a chip that is wired to `plant`, with `handler` as its vector table, for up
    /// to 7 days. `main` should loop while [`Chip::is_running`], and sleep or spend in each pass.
    pub fn run<P: Plant>(
        &self,
        plant: P,
        duration: Duration,
        handler: impl Fn(&Chip<P>, Interrupt),
        main: impl FnOnce(&Chip<P>),
    ) -> Result<Outcome<P>, Error> {
        if duration > Span::LONGEST.duration() {
            return Err(self.error(format!("it would last {duration:?}"), "give at most 7 days"));
        }
        let (core, bench) = (self.setup.core(NAME), self.bench(plant)?);
        core.wire(Interrupt::Tick.line(), Priority::High, "tick");
        core.wire(Interrupt::Preemption.line(), Priority::Low, "pre-emption");
        core.end_at(Instant::after_start(Span::from_duration(duration)));
        let vectors = |mcu: &Mcu<OwnBench<P>>, line| {
            let interrupt =
                if line == Interrupt::Tick.line() { Interrupt::Tick } else { Interrupt::Preemption };
            handler(&Chip(mcu.clone()), interrupt);
        };
        let chip = Chip(Mcu::new(&core, &bench, &vectors));
        main(&chip);
        // Brings the plant up to the end.
        drop(chip.plant());

        self.setup.check_priced(&core, NAME)?;
        if let Some(work) = bench.unpriced.get() {
            let known: Vec<_> = self.works.keys().collect();
            let others =
                if known.is_empty() { String::new() } else { format!(", or {}", suggest(work.0, &known)) };
            return Err(self.error(
                format!("the work `{}` has no cost", work.0),
                format!("call `Simulation::cost`{others}"),
            ));
        }
        Ok(Outcome {
            plant: bench.plant.into_inner(),
            cpu_percent: core.percent_of_run(core.ledger().busy()),
            works: bench.records.into_iter().map(|(name, record)| (name, record.into_inner())).collect(),
            measured: bench.measured.into_inner(),
        })
    }

    fn bench<P>(&self, plant: P) -> Result<OwnBench<P>, Error> {
        let record = |(&name, range): (&&'static str, &RangeInclusive<Duration>)| {
            if range.is_empty() {
                return Err(self.error(format!("`{name}` costs {range:?}"), "give the best time first"));
            }
            let [best, worst] = [*range.start(), *range.end()].map(Span::from_duration);
            let (cost, stream) = (
                Cost { best, typical: (best + worst).scaled(0.5).clamp(best, worst), worst },
                Stream::new(self.setup.seed, &format!("task {name}")),
            );
            let (intervals, elapsed) = Default::default();
            Ok((name, RefCell::new(WorkRecord { cost, stream, last_start: None, intervals, elapsed })))
        };
        Ok(OwnBench {
            plant: RefCell::new(plant),
            plant_time: Cell::default(),
            counters: [self.counter(self.counts[0])?, self.counter(self.counts[1])?],
            case: self.setup.costs.case,
            records: self.works.iter().map(record).collect::<Result<_, _>>()?,
            unpriced: Cell::new(None),
            measured: RefCell::default(),
        })
    }

    fn counter(&self, count: Duration) -> Result<Counter, Error> {
        let (clock, wanted) = (self.setup.costs.clock, Span::from_duration(count));
        let nearest = clock.cycle().round(wanted);
        let resolution = clock.resolution(nearest).filter(|_| nearest.abs_diff(wanted) < Span::NANOSECOND);
        resolution.map(Counter::new).ok_or_else(|| {
            self.error(
                format!("a timer cannot count in steps of {count:?}"),
                format!(
                    "give a whole number of {clock} cycles, from {} to {}",
                    clock.cycle(),
                    clock.longest_count()
                ),
            )
        })
    }

    fn error(&self, cause: String, fix: impl Into<String>) -> Error {
        self.setup.place.clone().error(cause, fix)
    }
}

/// What came of a [`Simulation`]. A spread is `None` if it has no values.
#[derive(Debug)]
pub struct Outcome<P> {
    /// The plant at the end.
    pub plant: P,
    /// The share of the time that the core was awake.
    pub cpu_percent: f64,
    works: BTreeMap<&'static str, WorkRecord>,
    measured: BTreeMap<String, Fold>,
}

impl<P> Outcome<P> {
    /// How many times some work was finished.
    pub fn count(&self, work: &str) -> u64 {
        self.works.get(work).map_or(0, |record| record.elapsed.count())
    }

    /// From one start of some work to the next. Its peak to peak is the work's jitter.
    pub fn interval_us(&self, work: &str) -> Option<Spread> {
        self.works.get(work)?.intervals.spread_us()
    }

    /// From the start of some work to its end, with whatever interrupted it.
    pub fn elapsed_us(&self, work: &str) -> Option<Spread> {
        self.works.get(work)?.elapsed.spread_us()
    }

    /// The values given to [`Chip::measure`] under a name.
    pub fn measured(&self, name: &str) -> Option<Spread> {
        self.measured.get(name)?.spread()
    }
}
