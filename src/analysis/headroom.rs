//! How far WCETs can grow and still be proved.
//!
//! Each candidate is judged as a stated set would be, so whatever comes out has been proved itself. BCETs
//! stay, so a longer WCET mostly only adds behaviours, and bisection finds the edge. But it also moves a
//! table's slots and a balanced job's end, and then some points on the way are tried too.

use super::demand::Budget;
use super::proof::{Effort, Proof, Wanted};
use super::question::Question;
use crate::kernel::Span;
use crate::model::tasks::TaskSet;
use crate::model::{JobSpec, TaskIndex};
use crate::schedulers::Schedule;

/// The factor that leaves a WCET as it is. Factors are in hundredths of a percent.
const AS_STATED: u64 = 10_000;

/// The steps that a quick search gets for all its bounds, and again for exploring: some thousandths of a
/// second. Bounds take more work as the core fills, so they also get `QUICK_VERDICTS` times the stated set's.
const QUICK_STEPS: u64 = 2_000_000;
const QUICK_VERDICTS: u64 = 40;
const STEPS_TO_LOWER_A_JOB: u64 = 60;
const STEPS_TO_RUN_A_STEP: u64 = 10;
const POINTS_ON_THE_WAY: u64 = 16;

#[derive(Clone, Copy)]
pub struct Headroom {
    /// How far the WCETs can grow. It is negative if they must shrink, and `None` if that does not help.
    pub percent: Option<f64>,
    /// False if a limit of work may have kept a larger figure from being proved.
    pub is_exact: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Answer {
    Proved,
    Unproved,
    CutShort,
}

/// What is known of the WCETs as they are stated.
#[derive(Clone, Copy)]
pub struct Stated<'a> {
    pub proof: &'a Proof,
    pub is_refuted: bool,
}

impl Stated<'_> {
    fn answer(self) -> Answer {
        match (self.is_refuted, &self.proof.shortfall) {
            (false, None) => Answer::Proved,
            (false, Some(_)) if self.proof.is_cut_short => Answer::CutShort,
            _ => Answer::Unproved,
        }
    }
}

impl Question<'_> {
    /// The headroom of all tasks together, with little work. Each candidate gets half of what is left.
    pub fn quick_headroom(&self, stated: Stated) -> Headroom {
        let for_one = self.steps_for_bounds() + self.steps_besides_a_proof();
        let for_bounds = Budget::of((QUICK_STEPS + QUICK_VERDICTS * for_one).min(Budget::default().left()));
        let for_exploring = Budget::of(QUICK_STEPS);
        self.search(stated, None, |factor| {
            for_bounds.with_half(|on_bounds| {
                for_exploring.with_half(|on_exploring| {
                    self.try_scaled(None, factor, &Effort::quiet(on_bounds, on_exploring))
                })
            })
        })
    }

    /// The headroom of `only` one task, or of all together. Each candidate gets as much work as a verdict.
    pub fn headroom(&self, stated: Stated, only: Option<TaskIndex>) -> Headroom {
        self.search(stated, only, |factor| {
            Effort::full(&|_| {}, |effort| self.try_scaled(only, factor, effort))
        })
    }

    fn search(&self, stated: Stated, only: Option<TaskIndex>, answer: impl Fn(u64) -> Answer) -> Headroom {
        let (mut proved, mut unproved) = match stated.answer() {
            Answer::Proved => {
                (AS_STATED, (self.factor_past_a_deadline(stated.proof, only), Answer::Unproved))
            }
            answer => (0, (AS_STATED, answer)),
        };
        let pads = self.schedule.specs().iter().any(|spec| spec.is_balanced);
        let can_have_gaps = proved > 0 && (pads || matches!(self.schedule, Schedule::Table(_)));
        let stride = if can_have_gaps { (unproved.0 - proved).div_ceil(POINTS_ON_THE_WAY) } else { u64::MAX };
        while proved + 1 < unproved.0 {
            let next = proved.midpoint(unproved.0).min(proved.saturating_add(stride));
            match answer(next) {
                Answer::Proved => proved = next,
                answer => unproved = (next, answer),
            }
        }
        Headroom {
            percent: (proved > 0).then(|| (proved as f64 - AS_STATED as f64) * 100.0 / AS_STATED as f64),
            is_exact: unproved.1 == Answer::Unproved,
        }
    }

    /// The least factor at which some job takes longer than any deadline that its task has.
    fn factor_past_a_deadline(&self, proof: &Proof, only: Option<TaskIndex>) -> u64 {
        let mut deadlines = vec![Span::ZERO; self.study.set.names.len()];
        for bound in &proof.bounds.tasks {
            deadlines[bound.task] = deadlines[bound.task].max(bound.deadline);
        }
        let growing =
            self.schedule.specs().into_iter().filter(|spec| only.is_none_or(|task| task == spec.task));
        let fitting =
            |spec: &JobSpec| mul_div_ceil(AS_STATED, deadlines[spec.task].quanta(), spec.wcet.quanta());
        growing.map(fitting).min().unwrap_or(AS_STATED) + 1
    }

    pub fn steps_besides_a_proof(&self) -> u64 {
        let jobs = match self.schedule {
            Schedule::Table(table) => table.placements.len(),
            Schedule::Ticked(_) | Schedule::Priority(_) => self.study.set.names.len(),
        };
        STEPS_TO_LOWER_A_JOB * jobs as u64 + STEPS_TO_RUN_A_STEP * self.steps_for_other_limits()
    }

    fn try_scaled(&self, only: Option<TaskIndex>, factor: u64, effort: &Effort) -> Answer {
        if effort.on_bounds.spend(self.steps_besides_a_proof() as usize).is_none() {
            return Answer::CutShort;
        }
        let set = scaled(&self.study.set, only, factor);
        self.study.of_another(set, self.scheduler, &self.setup.costs).map_or(Answer::Unproved, |study| {
            let question = Question::new(&study, self.scheduler, self.setup, self.rules);
            let proof = &question.prove(Wanted::Verdict, effort);
            let is_refuted = proof.shortfall.is_none() && !matches!(question.refute_other_limits(), Ok(None));
            Stated { proof, is_refuted }.answer()
        })
    }
}

fn scaled(set: &TaskSet, only: Option<TaskIndex>, factor: u64) -> TaskSet {
    let mut set = set.clone();
    set.events.retain(|event| !event.is_script());
    for spec in set.specs_mut().filter(|spec| only.is_none_or(|task| task == spec.task)) {
        let wcet = Span::from_quanta(mul_div_ceil(spec.wcet.quanta(), factor, AS_STATED));
        spec.set_wcet(wcet.clamp(Span::NANOSECOND, Span::LONGEST));
    }
    set
}

/// `value * times / over`, rounded up and kept well clear of overflow.
fn mul_div_ceil(value: u64, times: u64, over: u64) -> u64 {
    (u128::from(value) * u128::from(times)).div_ceil(over.into()).min((u64::MAX / 2).into()) as u64
}
