//! Joins a task set, on a chosen tick, to the search for its offsets and order.

use num_integer::Integer;

use super::cycle::{Constraint, Cycle, Layout, Loads, Measure, Member, Repair, Route, Timing, lighten};
use super::search::{Failure, Found, Planner};
use crate::analysis::{Breach, Budget, Examiner, Pass, Quantity};
use crate::kernel::Span;
use crate::kernel::random::Stream;
use crate::model::TaskIndex;
use crate::model::tasks::{Communication, TaskSet};
use crate::schedulers::ticked::{TTC, TickPhase, TickSchedule, TickTask};
use crate::schedulers::{Feature, Schedule, Scheduler};

/// The most steps for lightening a first layout. Effort plays no part, so more effort starts from the same
/// layout.
const STEPS_FOR_A_START: u64 = 1_000_000;
/// How often the search is corrected by what the analysis found.
const ROUNDS: usize = 5;

pub struct Arrangement {
    set: TaskSet,
    scheduler: Scheduler,
    /// The set as it stands, whose cooperative tasks are the members.
    pub schedule: TickSchedule,
    pub parts: Vec<Part>,
}

/// One phase's search.
pub struct Part {
    pub timing: Timing,
    pub layout: Layout,
    /// The name of the task or the chain that each constraint is on.
    subjects: Vec<String>,
}

impl Arrangement {
    /// The scheduler whose ticks the search uses. A table has no tick, so its offsets are chosen as for
    /// `ttc`.
    pub fn stand_in(scheduler: Scheduler) -> Scheduler {
        if scheduler.honours(Feature::Tick) { scheduler } else { TTC }
    }

    pub fn new(planner: &Planner, mut set: TaskSet, scheduler: Scheduler) -> Result<Self, Failure> {
        let study = planner.lower(set.clone(), scheduler)?;
        let Some(Schedule::Ticked(schedule)) =
            planner.lower(set.clone(), Self::stand_in(scheduler))?.schedules.pop()
        else {
            unreachable!("the stand-in has a tick")
        };
        if !scheduler.honours(Feature::Tick) {
            set.tick = planner.study.set.tick;
        }
        let mut arrangement = Self { set, scheduler, schedule, parts: Vec::new() };
        let examiner = planner.examiner(&study);
        let passes = examiner.passes_of(&arrangement.schedule).into_iter().enumerate();
        arrangement.parts = passes.map(|(phase, pass)| arrangement.part(phase, pass, &examiner)).collect();
        Ok(arrangement)
    }

    /// Searches until the analysis proves a layout. The search is charged to `share`, and the proofs to
    /// `budget`. The search's own estimates can be pessimistic, so an arrangement that `is_promising` is put
    /// to the analysis even if the search fails.
    pub fn settle(
        mut self,
        planner: &Planner,
        is_promising: bool,
        share: &Budget,
        budget: &Budget,
    ) -> Result<Found, Failure> {
        let (random, mut nearest) = (&mut Stream::new(0, "repair"), None);
        self.parts.iter_mut().for_each(|part| part.start(random, share));
        let first_layouts = Vec::from_iter(self.parts.iter().map(|part| part.layout.clone()));
        for _ in 0..ROUNDS {
            let mut is_repaired = true;
            for (done, parts_left) in (1..=self.parts.len() as u64).rev().enumerate() {
                let part = &mut self.parts[done];
                let repair =
                    |share: &Budget| Repair::new(&part.timing, &part.layout, None).run(random, share);
                let outcome = share.with_share(parts_left, repair);
                is_repaired &= outcome.is_ok();
                part.layout = outcome.unwrap_or_else(|nearest| nearest);
            }
            if !is_repaired && !is_promising {
                break;
            }
            let failure = match planner.prove(self.arranged(), self.scheduler, budget) {
                Ok(study) => return Ok(Found { study, arrangement: Some(self) }),
                Err(failure) => failure,
            };
            let can_learn = is_repaired && self.tighten(&failure.shortfall.breaches);
            nearest = Some(Failure::nearer(nearest, failure));
            if !can_learn {
                break;
            }
        }
        // The first layout, which is even, or the user's own may be proved although the search rejects it.
        self.parts.iter_mut().zip(first_layouts).for_each(|(part, layout)| part.layout = layout);
        if let Some(Ok(study)) = is_promising.then(|| planner.prove(self.arranged(), self.scheduler, budget))
        {
            return Ok(Found { study, arrangement: Some(self) });
        }
        for (part, phase) in self.parts.iter_mut().zip(&self.schedule.phases) {
            let offsets = phase.tasks.iter().map(|task| task.offset as usize).collect();
            part.layout = Layout { offsets, order: Vec::from_iter(0..phase.tasks.len()) };
        }
        match is_promising.then(|| planner.prove(self.set.clone(), self.scheduler, budget)) {
            Some(Ok(study)) => Ok(Found { study, arrangement: Some(self) }),
            Some(Err(_)) | None => {
                Err(nearest.unwrap_or_else(|| Failure::because("no offsets were found".into())))
            }
        }
    }

    /// The set, with each part's layout.
    pub fn arranged(&self) -> TaskSet {
        let (mut set, mut order) = (self.set.clone(), Vec::from_iter(0..self.set.names.len()));
        for (index, (phase, Part { timing, layout, .. })) in
            self.schedule.phases.iter().zip(&self.parts).enumerate()
        {
            let mut offsets = layout.offsets.clone();
            timing.cycle.spread(&mut offsets, |member| !timing.is_on_a_route(member));
            if self.scheduler.runs_phases_of(&self.set) {
                let tasks = &mut set.phases[index].tasks;
                tasks.iter_mut().zip(offsets).for_each(|(task, offset)| task.offset = offset as u32);
                *tasks = layout.order.iter().map(|&member| tasks[member].clone()).collect();
            } else {
                let task = |member: usize| phase.tasks[member].body.spec.task;
                for (place, (&member, offset)) in layout.order.iter().zip(offsets).enumerate() {
                    set.tasks[task(place)].offset =
                        self.schedule.timebase.count.times(phase.tick, offset as u64);
                    order[task(place)] = task(member);
                }
            }
        }
        set.with_only(order)
    }

    /// Tightens each constraint that the analysis found broken, by its excess. False if there is none.
    fn tighten(&mut self, breaches: &[Breach]) -> bool {
        let mut is_tighter = false;
        for (phase, Part { timing, layout, subjects }) in self.parts.iter_mut().enumerate() {
            let values = timing.values(layout);
            for ((constraint, value), subject) in timing.constraints.iter_mut().zip(values).zip(&*subjects) {
                let quantity = match constraint.measure {
                    Measure::Response(_) => Quantity::Response,
                    Measure::Jitter(_) => Quantity::Jitter,
                    Measure::DataAge(_) => Quantity::Latency,
                };
                let is_its = |it: &&Breach| {
                    it.quantity == quantity && it.name == *subject && it.phase.is_none_or(|own| own == phase)
                };
                if let Some(excess) = breaches.iter().filter(is_its).filter_map(|breach| breach.excess).max()
                {
                    constraint.limit = value.saturating_sub(excess);
                    is_tighter = true;
                }
            }
        }
        is_tighter
    }

    fn part(&self, index: usize, pass: Pass, examiner: &Examiner) -> Part {
        let (phase, mut constraints, mut routes) = (&self.schedule.phases[index], Vec::new(), Vec::new());
        for (member, task) in phase.tasks.iter().enumerate() {
            let (response, jitter) = examiner.allowed(&self.schedule, phase, task);
            let name = &self.set.names[task.body.spec.task];
            constraints
                .push((Constraint { measure: Measure::Response(member), limit: response }, name.clone()));
            constraints.extend(
                jitter.map(|limit| (Constraint { measure: Measure::Jitter(member), limit }, name.clone())),
            );
        }
        for (number, chain) in self.set.chains.iter().enumerate() {
            let Some(route) = self.route(phase, &chain.tasks, chain.communication) else { continue };
            let gap =
                self.schedule.longest_time(phase, phase.tasks[route.members[route.members.len() - 1]].period);
            if let Some(limit) = examiner.allowed_age(number, gap) {
                constraints.push((
                    Constraint { measure: Measure::DataAge(routes.len()), limit },
                    chain.name.clone(),
                ));
                routes.push(route);
            }
        }
        let members = phase.tasks.iter().enumerate().map(|(place, task)| self.member(index, place, task));
        let cycle = Cycle::new(members.collect(), phase.ticks.into());
        let layout =
            Layout { offsets: Loads::greedy(&cycle).offsets, order: Vec::from_iter(0..phase.tasks.len()) };
        let (constraints, subjects) = constraints.into_iter().unzip();
        Part { timing: Timing { cycle, pass, routes, constraints }, layout, subjects }
    }

    fn member(&self, phase: usize, place: usize, task: &TickTask) -> Member {
        let is_pinned = match self.scheduler.runs_phases_of(&self.set) {
            true => self.set.phases[phase].tasks[place].is_offset_pinned,
            false => self.set.tasks[task.body.spec.task].pins.offset,
        };
        let period =
            task.changes.iter().fold(task.period, |divisor, (_, period)| divisor.gcd(period)) as usize;
        let offsets = match (is_pinned, usize::from(self.schedule.phases[phase].ticks)) {
            (true, _) => task.offset as usize..task.offset as usize + 1,
            (false, 0) => 0..period,
            // A later one would cost the task a job in each visit to the phase.
            (false, ticks) => 0..(ticks - 1) % period + 1,
        };
        let (body, starts_at_fixed_times) = (&task.body, !self.scheduler.honours(Feature::Tick));
        let bcet = if starts_at_fixed_times { body.wcet() } else { body.padded_to.unwrap_or(body.bcet()) };
        Member { period, offsets, wcet: body.wcet(), bcet }
    }

    /// The part of a chain that is in a phase. What the rest adds is learnt from the analysis.
    fn route(&self, phase: &TickPhase, tasks: &[TaskIndex], communication: Communication) -> Option<Route> {
        let member = |&task: &TaskIndex| phase.tasks.iter().position(|own| own.body.spec.task == task);
        let members = Vec::from_iter(tasks.iter().filter_map(member));
        let deadline = |&member: &usize| {
            let task = &phase.tasks[member];
            task.body.spec.deadline.unwrap_or(self.schedule.longest_time(phase, task.period))
        };
        let writes = (communication == Communication::Let).then(|| members.iter().map(deadline).collect());
        (!members.is_empty()).then_some(Route { members, writes })
    }
}

impl Part {
    fn start(&mut self, random: &mut Stream, budget: &Budget) {
        let (cycle, steps) = (&self.timing.cycle, STEPS_FOR_A_START.min(self.timing.steps() as u64 * 200));
        let loads = Loads::new(cycle, &self.layout.offsets);
        self.layout.offsets = budget.lend(steps, |share| lighten(loads, Span::ZERO, random, share)).offsets;
        self.layout.order = self.timing.first_order(&self.layout.offsets);
    }
}
