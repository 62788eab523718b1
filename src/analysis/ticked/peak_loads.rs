//! How much work can fall together in one phase's ticks, whatever the length of a tick.

use std::cell::OnceCell;

use super::coincidence::{ResidueClass, Tick, heaviest, prime_factors};
use super::exact::least_time;
use super::interference::Platform;
use super::sequence::steady_phase;
use crate::analysis::demand::{Budget, total};
use crate::kernel::Span;
use crate::schedulers::ticked::{TickSchedule, TickTask};

/// A busy period of more ticks than this is not followed.
pub const MOST_TICKS: usize = 16;

pub struct PeakLoads<'a> {
    members: Vec<Member<'a>>,
    budget: &'a Budget,
    /// `totals` and `ahead` are indexed by how many earlier ticks are counted too.
    totals: [OnceCell<Option<PeakLoad>>; MOST_TICKS],
    ahead: [OnceCell<Option<Vec<PeakLoad>>>; MOST_TICKS],
    variations: OnceCell<Option<Vec<Variation>>>,
}

struct Member<'a> {
    task: &'a TickTask,
    primes: Vec<u64>,
    least_time: Span,
}

/// The most work in some consecutive ticks, and the last of those ticks.
#[derive(Clone, Debug)]
pub struct PeakLoad {
    pub work: Span,
    pub tick: Tick,
}

/// How the work that is ahead of a task in its own tick can vary.
#[derive(Clone, Copy)]
pub struct Variation {
    pub least: Span,
    /// The largest change from one of its jobs to the next.
    pub largest_change: Span,
}

impl<'a> PeakLoads<'a> {
    pub fn of(schedule: &'a TickSchedule, platform: &Platform, budget: &'a Budget) -> Option<Self> {
        let phase = steady_phase(schedule).filter(|phase| !phase.tasks.is_empty())?;
        let least_time = least_time(platform, phase.tasks.iter().map(|task| &task.body));
        let member = |task: &'a TickTask| {
            Some(Member {
                task,
                primes: prime_factors(task.period.into(), budget)?,
                least_time: least_time(&task.body),
            })
        };
        let members = phase.tasks.iter().map(member).collect::<Option<_>>()?;
        Some(Self {
            members,
            budget,
            totals: Default::default(),
            ahead: Default::default(),
            variations: OnceCell::new(),
        })
    }

    /// Each task's ticks, once every offset has passed.
    pub fn classes(&self) -> impl Iterator<Item = ResidueClass<'_>> + Clone {
        self.members.iter().map(Member::class)
    }

    /// The most work in one tick and so many `earlier` ones.
    pub fn busiest(&self, earlier: usize) -> Option<&PeakLoad> {
        let search = || self.search(ResidueClass::new(1, 0, &[]), self.work(earlier, self.members.len()));
        self.totals.get(earlier)?.get_or_init(search).as_ref()
    }

    /// For each task, the most work ahead of one of its jobs, in its own tick and so many `earlier` ones.
    pub fn ahead(&self, earlier: usize) -> Option<&[PeakLoad]> {
        let search = |(place, class)| self.search(class, self.work(earlier, place));
        self.ahead.get(earlier)?.get_or_init(|| self.classes().enumerate().map(search).collect()).as_deref()
    }

    /// How the work ahead of each task varies. This is harder to find than the peaks, so it gets only half of
    /// the budget.
    pub fn variations(&self) -> Option<&[Variation]> {
        let variations =
            |share: &Budget| (0..self.members.len()).map(|place| self.variation(place, share)).collect();
        self.variations.get_or_init(|| self.budget.with_half(variations)).as_deref()
    }

    /// The most by which a task's wait can grow, or else shrink, and the tick of the second job.
    pub fn change(&self, place: usize, grows: bool, budget: &Budget) -> Option<(i128, Tick)> {
        let (own, ahead) = (&self.members[place], &self.members[..place]);
        let period = own.task.period.into();
        let [to_long, to_short] = if grows { [0, period] } else { [period, 0] };
        let long =
            ahead.iter().map(|other| (other.class().later_by(to_long), weight(other.task.body.wcet())));
        let short = ahead.iter().map(|other| (other.class().later_by(to_short), -weight(other.least_time)));
        heaviest(own.class(), long.chain(short), budget)
    }

    fn variation(&self, place: usize, budget: &Budget) -> Option<Variation> {
        let (own, ahead) = (&self.members[place], &self.members[..place]);
        let lightness = ahead.iter().map(|other| (other.class(), -weight(other.least_time)));
        let mut least = span(-heaviest(own.class(), lightness, budget)?.0);
        let mut largest_change =
            span(self.change(place, true, budget)?.0.max(self.change(place, false, budget)?.0));

        // Until a task's offset has passed, some of the ticks of its class go without it.
        let last_absence =
            ahead.iter().filter_map(|other| other.task.offset.checked_sub(other.task.period)).max();
        let range_in = |tick: u64| {
            let due = || ahead.iter().filter(move |other| other.task.is_due_in(tick));
            (total(due().map(|other| other.least_time)), total(due().map(|other| other.task.body.wcet())))
        };
        let end = last_absence.map_or(0, |tick| u64::from(tick) + 1);
        for tick in (own.task.offset.into()..end).step_by(own.task.period as usize) {
            budget.spend(4 * ahead.len())?;
            let (first, second) = (range_in(tick), range_in(tick + u64::from(own.task.period)));
            least = least.min(first.0);
            largest_change =
                largest_change.max(second.1.saturating_sub(first.0)).max(first.1.saturating_sub(second.0));
        }
        Some(Variation { least, largest_change })
    }

    /// The weighted releases of so many `earlier` ticks, and of the first `in_the_last` tasks in the last
    /// tick.
    fn work(&self, earlier: usize, in_the_last: usize) -> impl Iterator<Item = (ResidueClass<'_>, i128)> {
        (0..=earlier as u64).flat_map(move |ago| {
            let members = if ago == 0 { &self.members[..in_the_last] } else { &self.members };
            members.iter().map(move |member| (member.class().later_by(ago), weight(member.task.body.wcet())))
        })
    }

    fn search<'b>(
        &self,
        among: ResidueClass,
        work: impl Iterator<Item = (ResidueClass<'b>, i128)>,
    ) -> Option<PeakLoad> {
        heaviest(among, work, self.budget).map(|(work, tick)| PeakLoad { work: span(work), tick })
    }
}

impl Member<'_> {
    fn class(&self) -> ResidueClass<'_> {
        ResidueClass::new(self.task.period.into(), self.task.offset.into(), &self.primes)
    }
}

fn weight(span: Span) -> i128 {
    span.quanta().into()
}

fn span(weight: i128) -> Span {
    Span::from_quanta(weight.clamp(0, 2 * self::weight(Span::LONGEST)) as u64)
}
