//! The runs in which a cooperative task fares worst, however far off its busiest tick is.

use super::coincidence::{ResidueClass, Tick};
use super::interference::Platform;
use super::peak_bounds::PeakBounds;
use super::peak_loads::PeakLoads;
use super::sequence::Pattern;
use crate::analysis::demand::Budget;
use crate::analysis::leads::Measure;
use crate::analysis::trial::{Shift, Trial};
use crate::kernel::{Instant, Span};
use crate::model::TaskIndex;
use crate::model::tasks::{Action, Event};
use crate::schedulers::ticked::{TickSchedule, TickTask};

/// How far a run may go, in ticks times tasks. A run to any later tick would be slow, and its rows many.
const FARTHEST: u64 = 5_000_000;

struct Leads<'a> {
    schedule: &'a TickSchedule,
    peaks: &'a PeakLoads<'a>,
    can_shift: bool,
}

/// The runs that give `task` its worst `measure`. If it `can_shift` the offsets, a run may start at some
/// later tick of the same schedule.
pub fn leads(
    schedule: &TickSchedule,
    platform: &Platform,
    task: TaskIndex,
    measure: Measure,
    can_shift: bool,
) -> Option<Vec<Trial>> {
    let (budget, patterns) = (&Budget::default(), Pattern::of_phases(schedule));
    let (peaks, tasks) = (&PeakLoads::of(schedule, platform, budget)?, &schedule.phases[0].tasks);
    let place = tasks.iter().position(|own| own.body.spec.task == task)?;
    let peak_bounds = PeakBounds::new(peaks, &patterns[0], platform, budget)?;
    // A run starts on an idle core, so a shifted one is the same schedule only from a tick that finds it
    // idle. The first of the worst busy period does, or a longer one would be worse.
    let starts_idle = matches!(measure, Measure::Response) || !peak_bounds.has_overload;
    let is_any_tick_like_the_first = platform.has_only_ticks() && platform.once_in_a_phase() == Span::ZERO;
    let leads = Leads { schedule, peaks, can_shift: can_shift && starts_idle && is_any_tick_like_the_first };
    let worst = peak_bounds.worst(place)?;
    let trials = match measure {
        Measure::Response => {
            let (tick, earlier) = (&worst.peak.tick, worst.earlier_ticks as u64);
            let is_in_the_peak =
                |class: &ResidueClass| (0..=earlier).any(|ago| tick.until(class.later_by(ago)) == 0);
            let trial =
                leads.run_to(tick, earlier, peaks.classes().filter(is_in_the_peak), worst.response)?.0;
            vec![trial]
        }
        Measure::Jitter => {
            let changes = [true, false].map(|grows| Some((peaks.change(place, grows, budget)?, grows)));
            let ((_, tick), grows) = changes.into_iter().flatten().max_by_key(|((change, _), _)| *change)?;
            let period = tasks[place].period.into();
            let (plain, number) =
                leads.run_to(&tick, period, peaks.classes().take(place + 1), worst.response)?;
            let ago = if grows { period } else { 0 };
            let ahead = tasks[..place]
                .iter()
                .zip(peaks.classes())
                .filter(|(_, class)| tick.until(class.later_by(ago)) == 0);
            let at = Instant::after_start(leads.time(number - ago));
            let short = |(TickTask { body, .. }, _): (&TickTask, _)| {
                (body.spec.bcet < body.spec.wcet).then_some(Event {
                    at,
                    action: Action::Execute { task: body.spec.task, time: body.spec.bcet },
                })
            };
            Trial { short_jobs: ahead.filter_map(short).collect(), ..plain }.after_the_plain_one().collect()
        }
    };
    Some(trials)
}

impl Leads<'_> {
    /// A run that reaches a tick like `tick` in the classes that `matter`, after so many `earlier` ones, and
    /// goes on for a `response` more. Also gives that tick's number in the run.
    fn run_to<'b>(
        &self,
        tick: &Tick,
        earlier: u64,
        matter: impl Iterator<Item = ResidueClass<'b>>,
        response: Span,
    ) -> Option<(Trial, u64)> {
        let phase = &self.schedule.phases[0];
        let last_absence = phase.tasks.iter().filter_map(|task| task.offset.checked_sub(task.period)).max();
        let first = tick.first_alike(matter, last_absence.map_or(0, |tick| u64::from(tick) + 1) + earlier);
        let is_near = |&number: &u64| {
            number <= FARTHEST / phase.tasks.len() as u64 && self.time(number) < Span::LONGEST
        };
        let (number, shift) = match first.filter(is_near) {
            Some(number) => (number, None),
            None if self.can_shift && is_near(&earlier) => {
                let delays =
                    self.peaks.classes().map(|class| tick.until(class.later_by(earlier)) as u32).collect();
                (earlier, Some(Shift { tick: phase.tick, delays }))
            }
            None => return None,
        };
        Some((Trial { shift, ..Trial::at_worst(self.time(number) + response) }, number))
    }

    fn time(&self, ticks: u64) -> Span {
        self.schedule.timebase.count.times(self.schedule.phases[0].tick, ticks)
    }
}
