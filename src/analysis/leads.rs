//! Leads: the runs that the analysis expects to be the worst. Only running one shows that it is.

use super::bounds::Bound;
use super::demand::Budget;
use super::proof::{Proof, STEPS_TO_EXPLORE};
use super::question::Question;
use super::reachable::{self, Explored, Extreme, Goal, Reached};
use super::ticked;
use super::trial::Trial;
use crate::kernel::Span;
use crate::model::TaskIndex;
use crate::schedulers::Schedule;

/// The work spent on the start of a hyperperiod that is too long to explore: some hundredths of a second.
const STEPS_TO_SEARCH: u64 = 20_000_000;

/// How many tasks' leads are tried. Each costs a run, and the first is nearly always enough.
const MOST_LEADS: usize = 4;

#[derive(Clone, Copy)]
pub enum Measure {
    Response,
    Jitter,
}

impl Reached {
    fn worst(&self, measure: Measure) -> &Extreme {
        match measure {
            Measure::Response => &self.worst_response,
            Measure::Jitter => &self.worst_jitter,
        }
    }
}

impl Proof {
    fn reached(&self, task: TaskIndex) -> Option<&Reached> {
        self.explored.as_ref()?.tasks.iter().find(|reached| reached.task == task)
    }
}

impl Question<'_> {
    pub fn leads_to_a_breach<'p>(&'p self, proof: &'p Proof) -> impl Iterator<Item = Trial> + 'p {
        let in_doubt = move |measure| {
            let is_in_doubt = move |bound: &&Bound| match proof.reached(bound.task) {
                Some(reached) => self.is_broken_by(reached, bound.deadline, measure),
                None => !self.allows(bound, measure),
            };
            let tasks = proof.bounds.tasks.iter().filter(is_in_doubt).take(MOST_LEADS);
            tasks.flat_map(move |bound| self.leads_to_the_worst(proof, bound, measure))
        };
        in_doubt(Measure::Response).chain(in_doubt(Measure::Jitter))
    }

    /// Where the schedules have not been explored, the first few of them may still break something.
    pub fn leads_from_the_start<'p>(&'p self, proof: &'p Proof) -> impl Iterator<Item = Trial> + 'p {
        self.jobs.iter().filter(|_| proof.explored.is_none()).flat_map(|jobs| {
            let goal = Goal { wants_jitter: self.limits_jitter(), stops_at_a_miss: true };
            let Explored { tasks, .. } =
                reachable::explore(jobs, goal, &Budget::of(STEPS_TO_SEARCH), &|_| {});
            let breach = tasks.iter().zip(&jobs.sources).find_map(|(task, source)| {
                let broken = [Measure::Response, Measure::Jitter]
                    .into_iter()
                    .find(|&it| self.is_broken_by(task, source.deadline, it));
                Some(task.worst(broken?))
            });
            breach.map(|extreme| self.leads_to(extreme)).unwrap_or_default()
        })
    }

    pub fn leads_to_the_worst(&self, proof: &Proof, bound: &Bound, measure: Measure) -> Vec<Trial> {
        match proof.reached(bound.task) {
            Some(reached) => self.leads_to(reached.worst(measure)),
            None if bound.response.is_none() => Vec::new(),
            None => self.leads_by_peaks(bound.task, measure).unwrap_or_default(),
        }
    }

    fn leads_by_peaks(&self, task: TaskIndex, measure: Measure) -> Option<Vec<Trial>> {
        let (Schedule::Ticked(schedule), set) = (self.schedule, &self.study.set) else { return None };
        let can_shift = set.is_steady()
            && !set.is_drawn
            && set.phases.is_empty()
            && schedule.phases[0].tasks.len() == set.tasks.len();
        ticked::leads(schedule, &self.platform(schedule), task, measure, can_shift)
    }

    fn leads_to(&self, extreme: &Extreme) -> Vec<Trial> {
        let script = |jobs| reachable::script(jobs, &extreme.starts, &Budget::of(2 * STEPS_TO_EXPLORE));
        self.jobs
            .iter()
            .filter_map(script)
            .map(Trial::of_script)
            .flat_map(Trial::after_the_plain_one)
            .collect()
    }

    fn is_broken_by(&self, reached: &Reached, deadline: Span, measure: Measure) -> bool {
        let worst = Some(reached.worst(measure).value);
        !self.allows(&Bound { jitter: worst, ..Bound::new(reached.task, deadline, worst) }, measure)
    }

    fn allows(&self, bound: &Bound, measure: Measure) -> bool {
        let limits = self.limits[bound.task];
        match measure {
            Measure::Response => bound.meets_deadline() && limits.allows_response(bound.longest_response()),
            Measure::Jitter => limits.allows_jitter(bound.largest_jitter()),
        }
    }
}
