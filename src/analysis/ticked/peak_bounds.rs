//! The bounds that a walk would find, from the peak loads alone. This serves for a cycle too long to walk.

use super::findings::{Findings, Waits};
use super::interference::Platform;
use super::peak_loads::{MOST_TICKS, PeakLoad, PeakLoads, Variation};
use super::sequence::{Pattern, PhaseSequence};
use super::walk::BusyPeriod;
use crate::analysis::demand::{Budget, is_overload, utilisation};
use crate::kernel::Span;
use crate::model::CostRange;

/// One phase on one platform.
pub struct PeakBounds<'a> {
    peaks: &'a PeakLoads<'a>,
    pattern: &'a Pattern<'a>,
    platform: &'a Platform,
    budget: &'a Budget,
    ticks: PhaseSequence<'a>,
    tick: Span,
    /// What the main loop spends in each tick.
    overhead: Span,
    /// The most ticks in one busy period.
    busy_ticks: usize,
    pub has_overload: bool,
}

/// A task's longest response, and the busy period that has it.
pub struct WorstResponse<'a> {
    pub response: Span,
    pub earlier_ticks: usize,
    pub peak: &'a PeakLoad,
}

impl<'a> PeakBounds<'a> {
    /// `None` if a busy period can be too long to follow.
    pub fn new(
        peaks: &'a PeakLoads,
        pattern: &'a Pattern,
        platform: &'a Platform,
        budget: &'a Budget,
    ) -> Option<Self> {
        let (ticks, overheads, tasks) =
            (PhaseSequence::new([pattern], 0), &platform.overheads, &pattern.phase.tasks);
        let tick = platform.least_length(&ticks, 0);
        let overhead = platform.pass(tasks.len());
        let load =
            tasks.iter().map(|task| task.body.wcet().ratio(tick) / f64::from(task.period)).sum::<f64>();
        let is_too_long = tasks.iter().any(|task| task.body.wcet() > tick.saturating_mul(MOST_TICKS as u64));
        if is_too_long
            || is_overload(
                load + (overhead + overheads.handlers.tick).ratio(tick) + utilisation(&platform.sporadic),
            )
        {
            return None;
        }
        let is_closed = overheads.end_pass.worst == Span::ZERO
            && tasks.iter().any(|task| task.body.can_end_in_an_interrupt());
        let mut peak_bounds = Self {
            peaks,
            pattern,
            platform,
            budget,
            ticks,
            tick,
            overhead,
            busy_ticks: 0,
            has_overload: false,
        };
        loop {
            let work = peaks.busiest(peak_bounds.busy_ticks)?.work;
            peak_bounds.busy_ticks += 1;
            let [overheads, end] =
                [overhead, tick].map(|each| each.saturating_mul(peak_bounds.busy_ticks as u64));
            let done = peak_bounds.done(work + overheads, is_closed)?;
            peak_bounds.has_overload |= done > end || (is_closed && done == end);
            if done <= end {
                return Some(peak_bounds);
            }
        }
    }

    /// The bounds of the phase's tasks, in a set that has `task_count`.
    pub fn findings(&self, task_count: usize) -> Option<Findings> {
        let tasks = &self.pattern.phase.tasks;
        let mut findings = Findings::new(tasks.len(), task_count);
        findings.has_overload = self.has_overload;
        findings.is_as_stated = self.platform.overheads.enter_phase.worst == Span::ZERO;
        let ahead = self.peaks.ahead(0)?;
        for place in 0..tasks.len() {
            findings.responses[place] = self.worst(place)?.response + self.pattern.polling_delay(place);
        }
        let variations = self.peaks.variations();
        findings.are_least_rough = variations.is_none();
        for (place, task) in tasks.iter().enumerate() {
            let unknown = Variation { least: Span::ZERO, largest_change: ahead[place].work };
            let Variation { least, largest_change } =
                variations.map_or(unknown, |variations| variations[place]);
            let fixed = self.platform.least_at_tick + self.overhead_before(place).best;
            let latest = self.latest(place, Span::ZERO, true)?.response + self.pattern.polling_delay(place);
            // The more work is ahead, the more that interrupts can add to it.
            let change = (largest_change + latest).saturating_sub(ahead[place].work + fixed);
            findings.waits[task.body.spec.task] =
                Waits::between(fixed + least, latest, change, self.has_overload);
            findings.least_responses[place] = fixed + least + task.body.padded_to.unwrap_or(task.body.bcet());
        }
        Some(findings)
    }

    pub fn worst(&self, place: usize) -> Option<WorstResponse<'a>> {
        self.latest(place, self.pattern.phase.tasks[place].body.wcet(), false)
    }

    /// The longest time from a job's tick until it has executed for `own`.
    fn latest(&self, place: usize, own: Span, is_closed: bool) -> Option<WorstResponse<'a>> {
        let after = |earlier_ticks: usize| {
            let peak = &self.peaks.ahead(earlier_ticks)?[place];
            let [overheads, release] =
                [self.overhead, self.tick].map(|each| each.saturating_mul(earlier_ticks as u64));
            let done =
                self.done(peak.work + overheads + self.overhead_before(place).worst + own, is_closed)?;
            Some(WorstResponse { response: done.saturating_sub(release), earlier_ticks, peak })
        };
        let each: Vec<_> = (0..self.busy_ticks).rev().map(after).collect::<Option<_>>()?;
        each.into_iter().max_by_key(|worst| worst.response)
    }

    fn overhead_before(&self, place: usize) -> CostRange {
        self.platform.overheads.dispatch + self.platform.overheads.check_task * (place + 1)
    }

    /// When so much of the main loop's work is done, from the start of a busy period.
    fn done(&self, work: Span, is_closed: bool) -> Option<Span> {
        BusyPeriod::new(0, self.platform.once_in_a_phase()).run(
            work,
            is_closed,
            &self.ticks,
            self.platform,
            self.budget,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::question::Question;
    use crate::analysis::tests::dice::{for_each_seed, resolve};
    use crate::analysis::tests::draw::Draw;
    use crate::analysis::ticked::{queue, walk};
    use crate::schedulers::Schedule;
    use crate::study::AnyStudy;

    /// Whether the two could be compared, and whether a tick's work runs on.
    fn compare(text: &str) -> Option<bool> {
        let scenario = resolve(text).ok()?;
        let (AnyStudy::Tasks(study), budget) = (&scenario.study, &Budget::default()) else { unreachable!() };
        let question = Question::new(study, study.schedulers[0], &scenario.setup, &scenario.rules);
        let (Schedule::Ticked(schedule), (_, handlers)) =
            (question.schedule, question.handler_bounds(budget))
        else {
            unreachable!()
        };
        let platform =
            &Platform::of(schedule, schedule.overheads(&question.costs), question.extra_load(&handlers));
        let (patterns, names) = (Pattern::of_phases(schedule), &study.set.names);
        let peaks = PeakLoads::of(schedule, platform, budget)?;
        let walked = walk(platform, schedule, &patterns, names, budget).ok();
        let jitters = |found: &Findings| Vec::from_iter(found.waits.iter().map(Waits::jitter));
        let assert_safe = |found: &Findings, walked: &Findings| {
            for (ours, its) in
                [(found.responses.clone(), walked.responses.clone()), (jitters(found), jitters(walked))]
            {
                assert!(
                    ours.iter().zip(&its).all(|(ours, its)| ours >= its),
                    "{ours:?} is under {its:?} in\n{text}"
                );
            }
        };
        let is_walked_as_stated = patterns[0].is_certain();
        let queued =
            queue::findings(&patterns[0], platform, names.len(), budget).filter(|_| is_walked_as_stated);
        queued.iter().zip(&walked).for_each(|(queued, walked)| assert_safe(queued, walked));
        let found = PeakBounds::new(&peaks, &patterns[0], platform, budget)?.findings(names.len())?;
        let walked = walked.filter(|_| is_walked_as_stated)?;
        assert_safe(&found, &walked);
        assert!(found.has_overload >= walked.has_overload, "{text}");
        let only_executes =
            |body: &crate::schedulers::Body| !body.can_end_in_an_interrupt() && body.padded_to.is_none();
        if platform.sporadic.is_empty()
            && platform.blocking() + platform.overheads.enter_phase.worst == Span::ZERO
            && schedule.bodies().all(only_executes)
        {
            assert_eq!(found.responses, walked.responses, "{text}");
            let is_same =
                (jitters(&found), &found.least_responses) == (jitters(&walked), &walked.least_responses);
            assert!(is_same || found.has_overload || platform.within_tick > Span::ZERO, "{text}");
        }
        Some(found.has_overload)
    }

    #[test]
    fn the_peak_loads_and_the_queue_give_what_a_walk_does_or_more() {
        let compared = for_each_seed(600, |seed| {
            let under = |name| compare(&format!("schedulers = ['{name}']\n{}", Draw::scenario(seed)));
            ["ttc", "ttmpc", "tth", "dual"].into_iter().filter_map(under).collect()
        });
        assert!([true, false].iter().all(|kind| compared.iter().filter(|&it| it == kind).count() > 50));
    }
}
