//! Task sets drawn from a seed, as schedulability experiments use them.

use super::{Arrival, PeriodicTask, Pins};
use crate::kernel::random::Stream;
use crate::kernel::{Clock, Span};
use crate::model::{Checks, Flaw, JobSpec, Model, OnOverrun, check_positive};

#[derive(Clone, Copy, Debug)]
pub struct RandomTasks {
    pub clock: Clock,
    pub count: usize,
    pub utilisation: f64,
    pub shortest_period: Span,
    pub longest_period: Span,
    /// Every period is a multiple of this.
    pub period_step: Span,
    /// The BCET, as a percentage of the WCET.
    pub bcet_percent: f64,
}

impl Model for RandomTasks {
    fn check(&self) -> Checks {
        let Self { shortest_period: shortest, longest_period: longest, period_step: step, .. } = *self;
        let key = "random_tasks.periods";
        check_positive(key, shortest)?;
        check_positive("random_tasks.period_step", step)?;
        if shortest > longest {
            return Err(Flaw::new(
                key,
                format!("goes from {shortest} down to {longest}"),
                "give the shortest first",
            ));
        }
        match self.steps() {
            [fewest, most] if fewest <= most => Ok(()),
            _ => Err(Flaw::new(
                key,
                format!("has no multiple of {step} in it"),
                "widen it, or give a finer `period_step`",
            )),
        }
    }
}

impl RandomTasks {
    pub fn names(&self) -> impl Iterator<Item = String> {
        (1..=self.count).map(|number| format!("t{number}"))
    }

    /// Utilisations are by UUniFast (Bini and Buttazzo, 2005), and periods are log-uniform (Emberson and
    /// others, 2010). Each has its own stream, so a sweep of one leaves the other as it was.
    pub fn draw(&self, seed: u64) -> Vec<PeriodicTask> {
        let [mut shares, mut periods] = ["utilisations", "periods"].map(|name| Stream::new(seed, name));
        let mut left = self.utilisation;
        let task = |task: usize| {
            let for_the_rest = match self.count - 1 - task {
                0 => 0.0,
                rest => left * libm::pow(shares.fraction(), 1.0 / rest as f64),
            };
            let share = left - for_the_rest;
            left = for_the_rest;
            self.task(task, self.period(periods.fraction()), share)
        };
        (0..self.count).map(task).collect()
    }

    /// The fewest and the most multiples of `period_step` in a period.
    fn steps(&self) -> [u64; 2] {
        let count = self
            .clock
            .cycle()
            .or_finest([self.period_step, self.shortest_period, self.longest_period].into_iter());
        let step = count.counts(self.period_step);
        [count.counts(self.shortest_period).div_ceil(step), count.counts(self.longest_period) / step]
    }

    fn period(&self, fraction: f64) -> Span {
        let [fewest, most] = self.steps();
        let steps = fewest as f64 * libm::pow((most + 1) as f64 / fewest as f64, fraction);
        let count = self.clock.cycle().or_finest([self.period_step].into_iter());
        count.times(self.period_step, (steps as u64).clamp(fewest, most))
    }

    /// Times are rounded down, so that a set which should just fill the core does not overload it.
    fn task(&self, task: usize, period: Span, utilisation: f64) -> PeriodicTask {
        let part =
            |whole: Span, share: f64| Span::NANOSECOND * (whole.ratio(Span::NANOSECOND) * share) as u64;
        let wcet = part(period, utilisation).clamp(Span::NANOSECOND, Span::LONGEST);
        PeriodicTask {
            spec: JobSpec {
                task,
                wcet,
                bcet: part(wcet, self.bcet_percent / 100.0).min(wcet),
                deadline: None,
                jitter_limit: None,
                is_balanced: false,
                guarded: None,
                sections: Vec::new(),
                on_overrun: OnOverrun::Finish,
                recovery: None,
            },
            period,
            offset: Span::ZERO,
            is_in_ticks: false,
            pins: Pins::default(),
            preempts: false,
            criticality: None,
            rate: None,
            arrival: Arrival::default(),
            priority: None,
            is_handler: false,
            is_preemptible: true,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RANDOM: RandomTasks = RandomTasks {
        clock: Clock::DEFAULT,
        count: 4,
        utilisation: 0.8,
        shortest_period: Span::MILLISECOND,
        longest_period: Span::SECOND,
        period_step: Span::MICROSECOND,
        bcet_percent: 100.0,
    };

    fn share_of_sets(is_so: impl Fn(&[PeriodicTask]) -> bool) -> f64 {
        (0..4000).filter(|&seed| is_so(&RANDOM.draw(seed))).count() as f64 / 4000.0
    }

    fn utilisation(task: &PeriodicTask) -> f64 {
        task.spec.wcet.ratio(task.period)
    }

    #[test]
    fn utilisations_are_uniform_over_all_that_have_the_sum() {
        assert_eq!(share_of_sets(|set| (0.8 - 1e-5..=0.8).contains(&set.iter().map(utilisation).sum())), 1.0);
        // Each then has over half with the probability 1/2³, whatever its place.
        for place in 0..4 {
            assert!((share_of_sets(|set| utilisation(&set[place]) > 0.4) - 0.125).abs() < 0.015);
        }
    }

    #[test]
    fn each_decade_has_as_many_periods() {
        for ms in [1, 10, 100] {
            let decade = Span::MILLISECOND * ms..Span::MILLISECOND * (10 * ms);
            assert!((share_of_sets(|set| decade.contains(&set[2].period)) - 1.0 / 3.0).abs() < 0.02);
        }
    }

    /// Users' results depend on these values.
    #[test]
    fn the_first_set_is_pinned() {
        let task = &RANDOM.draw(1)[0];
        assert_eq!([task.period, task.spec.wcet].map(Span::exactly), ["1.077ms", "82.103us"]);
    }
}
