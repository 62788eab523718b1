//! A phase's busiest tick, by its cooperative tasks' WCETs.

use std::cmp::Reverse;

use super::coincidence::{ResidueClass, heaviest, prime_factors};
use crate::analysis::demand::{Budget, total};
use crate::kernel::Span;
use crate::schedulers::ticked::TickPhase;

#[derive(Clone, Copy, Debug)]
pub struct Busiest {
    pub work: Span,
    /// The number of one such tick, unless that is too large to hold.
    pub tick: Option<u64>,
}

impl Busiest {
    /// The busiest tick, with the periods that the phase starts with. `None` if it takes too much work to
    /// find.
    pub fn of(phase: &TickPhase) -> Option<Self> {
        if phase.ticks > 0 {
            let ticks = (0..phase.ticks.into()).map(|tick| (phase.work_in(tick), Reverse(tick)));
            return ticks.max().map(|(work, Reverse(tick))| Self { work, tick: Some(tick) });
        }
        let (tasks, budget) = (&phase.tasks, &Budget::default());
        let primes: Vec<_> =
            tasks.iter().map(|task| prime_factors(task.period.into(), budget)).collect::<Option<_>>()?;
        let classes = tasks
            .iter()
            .zip(&primes)
            .map(|(task, primes)| ResidueClass::new(task.period.into(), task.offset.into(), primes));
        let weights = tasks.iter().map(|task| task.body.wcet().quanta().into());
        let (_, tick) = heaviest(ResidueClass::new(1, 0, &[]), classes.clone().zip(weights), budget)?;
        let due = tasks.iter().zip(classes.clone()).filter(|&(_, class)| tick.until(class) == 0);
        // Until its offset has passed, a task is absent from some ticks of its class.
        let settled =
            tasks.iter().map(|task| (task.offset + 1).saturating_sub(task.period)).max().unwrap_or(0);
        Some(Self {
            work: total(due.map(|(task, _)| task.body.wcet())),
            tick: tick.first_alike(classes, settled.into()),
        })
    }
}
