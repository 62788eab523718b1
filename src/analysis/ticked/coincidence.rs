//! Finds the tick in which weighted periodic releases add up to the most, with no walk of their hyperperiod.
//!
//! By the Chinese remainder theorem, a tick's remainders by different primes can be chosen freely. So they
//! are chosen a digit at a time, by branch and bound, and separately for periods that share no prime. The
//! problem is NP-hard, but real periods have few primes between them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use num_integer::Integer;

use crate::analysis::demand::Budget;

const STEPS_FOR_A_TERM: usize = 10;
/// This keeps the search within any thread's stack.
const DEEPEST: usize = 200;

/// Every tick that leaves the remainder `offset` when it is divided by `period`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ResidueClass<'a> {
    period: u64,
    offset: u64,
    primes: &'a [u64],
}

impl<'a> ResidueClass<'a> {
    /// `primes` are the [`prime_factors`] of `period`.
    pub fn new(period: u64, offset: u64, primes: &'a [u64]) -> Self {
        Self { period, offset: offset % period, primes }
    }

    pub fn later_by(self, ticks: u64) -> Self {
        Self::new(self.period, self.offset + ticks, self.primes)
    }

    fn prime_powers(self) -> impl Iterator<Item = (u64, u64)> {
        self.primes.iter().map(move |&prime| (prime, power_within(self.period, prime)))
    }
}

/// The distinct prime factors of `number`, the least first.
pub fn prime_factors(mut number: u64, budget: &Budget) -> Option<Vec<u64>> {
    let (mut primes, mut divisor) = (Vec::new(), 2);
    while divisor * divisor <= number {
        if number.is_multiple_of(divisor) {
            primes.push(divisor);
            number /= power_within(number, divisor);
        }
        divisor += 1;
    }
    primes.extend((number > 1).then_some(number));
    budget.spend(divisor as usize).map(|()| primes)
}

/// The highest power of `prime` that divides `number`.
fn power_within(number: u64, prime: u64) -> u64 {
    if number.is_multiple_of(prime) { prime * power_within(number / prime, prime) } else { 1 }
}

/// A tick, whose number may be too large to hold: for each prime, its remainder by any power of that.
#[derive(Clone, Debug, Default)]
pub struct Tick(BTreeMap<u64, u64>);

impl Tick {
    /// How many ticks after this one the next tick of `class` is, or zero if this one is in it.
    pub fn until(&self, class: ResidueClass) -> u64 {
        let remainder = self.first_alike([class], 0).expect("a remainder is less than its period");
        (class.offset + class.period - remainder) % class.period
    }

    /// The number of the first tick, from `earliest` on, that has this one's remainder by the period of each
    /// of `classes`.
    pub fn first_alike<'a>(
        &self,
        classes: impl IntoIterator<Item = ResidueClass<'a>>,
        earliest: u64,
    ) -> Option<u64> {
        let mut powers = BTreeMap::new();
        for (prime, power) in classes.into_iter().flat_map(ResidueClass::prime_powers) {
            powers
                .entry(prime)
                .and_modify(|highest: &mut u64| *highest = power.max(*highest))
                .or_insert(power);
        }
        let (mut tick, mut cycle) = (earliest, Some(1u64));
        for (prime, power) in powers {
            let (wanted, modulus) = (self.0.get(&prime).copied().unwrap_or(0), i128::from(power));
            let missing = (i128::from(wanted) - i128::from(tick)).rem_euclid(modulus);
            if missing > 0 {
                let inverse = i128::from(cycle?).extended_gcd(&modulus).x;
                tick =
                    tick.checked_add(cycle?.checked_mul((missing * inverse).rem_euclid(modulus) as u64)?)?;
            }
            cycle = cycle.and_then(|cycle| cycle.checked_mul(power));
        }
        Some(tick)
    }
}

/// The greatest sum of the `weights` of the classes that one tick of `among` is in, and such a tick. A weight
/// may be negative. `None` if `budget` runs out.
pub fn heaviest<'a>(
    among: ResidueClass,
    weights: impl IntoIterator<Item = (ResidueClass<'a>, i128)>,
    budget: &Budget,
) -> Option<(i128, Tick)> {
    let mut merged = BTreeMap::new();
    for (class, weight) in weights {
        budget.spend(3 * STEPS_FOR_A_TERM)?;
        *merged.entry(class).or_default() += weight;
    }
    let term = |(class, weight): (ResidueClass<'a>, i128)| {
        let shared = class.period.gcd(&among.period);
        let can_come = weight != 0 && class.offset % shared == among.offset % shared;
        can_come.then_some(Term { class, weight, open: class.period / shared })
    };
    let Choice { weight, digits } = BranchAndBound { budget, depth: 0 }
        .choose(merged.into_iter().filter_map(term).collect(), i128::MIN / 2)??;
    let given = among.prime_powers().map(|(prime, power)| (prime, among.offset % power));
    let mut remainders: Vec<_> = given.chain(digits).collect();
    // A remainder by a higher power is no less than one by a lower, and takes its place.
    remainders.sort_unstable();
    Some((weight, Tick(remainders.into_iter().collect())))
}

/// A weighted class that the tick may still be in, given the digits chosen so far.
#[derive(Clone, Copy)]
struct Term<'a> {
    class: ResidueClass<'a>,
    weight: i128,
    /// The factor of its period whose digits are not yet chosen.
    open: u64,
}

impl Term<'_> {
    fn open_primes(&self) -> impl Iterator<Item = u64> {
        self.class.primes.iter().copied().filter(|&prime| self.open.is_multiple_of(prime))
    }

    /// Its open primes as a bit set. Two that share a bit only keep together terms that could have been
    /// parted.
    fn prime_bits(&self) -> u128 {
        self.open_primes().fold(0, |bits, prime| bits | 1 << (prime.div_ceil(2) % 128))
    }
}

/// A weight that no tick exceeds. Terms are in order of period, and no tick is in two classes of one period.
fn upper_bound(terms: &[Term]) -> i128 {
    let of_a_period = |terms: &[Term]| terms.iter().fold(0, |most, term| term.weight.max(most));
    terms.chunk_by(|a, b| a.class.period == b.class.period).map(of_a_period).sum()
}

/// Groups that share no open prime.
fn independent(mut terms: Vec<Term>) -> Vec<Vec<Term>> {
    let mut groups: Vec<u128> = Vec::new();
    for bits in terms.iter().map(Term::prime_bits) {
        let joined = groups.extract_if(.., |group| *group & bits != 0).fold(bits, |all, group| all | group);
        groups.push(joined);
    }
    groups
        .into_iter()
        .map(|bits| terms.extract_if(.., |term| term.prime_bits() & bits != 0).collect())
        .collect()
}

struct Choice {
    weight: i128,
    /// Each is a prime, and the tick's remainder by some power of it.
    digits: Vec<(u64, u64)>,
}

/// Each method gives the best choice if that is heavier than `to_beat`. The outer `None` means that the work
/// ran out.
#[derive(Clone, Copy)]
struct BranchAndBound<'a> {
    budget: &'a Budget,
    depth: usize,
}

impl BranchAndBound<'_> {
    fn choose(self, mut terms: Vec<Term>, to_beat: i128) -> Option<Option<Choice>> {
        self.budget.spend(STEPS_FOR_A_TERM * (terms.len() + 4)).filter(|()| self.depth < DEEPEST)?;
        let weight = terms.extract_if(.., |term| term.open == 1).map(|term| term.weight).sum();
        let (mut chosen, mut still_possible) = (Choice { weight, digits: Vec::new() }, upper_bound(&terms));
        if weight + still_possible <= to_beat {
            return Some(None);
        }
        for group in independent(terms) {
            still_possible -= upper_bound(&group);
            let Some(best) = self.branch(&group, to_beat - chosen.weight - still_possible)? else {
                return Some(None);
            };
            chosen.weight += best.weight;
            chosen.digits.extend(best.digits);
        }
        Some(Some(chosen))
    }

    /// Tries each next digit of the least open prime.
    fn branch(self, terms: &[Term], to_beat: i128) -> Option<Option<Choice>> {
        let (prime, term) =
            terms.iter().filter_map(|term| Some((term.open_primes().next()?, term))).min_by_key(|it| it.0)?;
        let settled = power_within(term.class.period / term.open, prime);
        let depends = |term: &Term| term.open.is_multiple_of(prime);
        let remainder_of = |term: &Term| term.class.offset % (settled * prime);
        let mut gains = BTreeMap::<u64, i128>::new();
        for term in terms.iter().filter(|term| depends(term)) {
            *gains.entry(remainder_of(term)).or_default() += term.weight;
        }
        // All the digits that no term has are alike.
        let mut remainders = (0..prime).map(|digit| term.class.offset % settled + digit * settled);
        gains.extend(
            remainders.find(|remainder| !gains.contains_key(remainder)).map(|remainder| (remainder, 0)),
        );
        let mut gains = Vec::from_iter(gains);
        gains.sort_by_key(|&(_, gain)| Reverse(gain));

        let (mut best, upper_bound) = (None::<Choice>, upper_bound(terms));
        for (remainder, _) in gains {
            let to_beat = best.as_ref().map_or(to_beat, |best| best.weight);
            if to_beat >= upper_bound {
                break;
            }
            let left = terms.iter().filter_map(|&term| match depends(&term) {
                true => {
                    (remainder_of(&term) == remainder).then_some(Term { open: term.open / prime, ..term })
                }
                false => Some(term),
            });
            if let Some(mut choice) =
                (Self { depth: self.depth + 1, ..self }).choose(left.collect(), to_beat)?
            {
                choice.digits.push((prime, remainder));
                best = Some(choice);
            }
        }
        Some(best)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const PERIODS: [u64; 14] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 35, 72];
    const CYCLE: u64 = 2520;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn the_heaviest_tick_is_the_one_that_a_walk_finds(
            terms in vec((0..PERIODS.len(), 0..72u64, -9..10i128), 1..14),
            earliest in 0..5000u64,
        ) {
            let budget = Budget::default();
            let primes = PERIODS.map(|period| prime_factors(period, &budget).unwrap());
            let terms: Vec<_> = terms.iter().map(|&(which, offset, weight)| (ResidueClass::new(PERIODS[which], offset, &primes[which]), weight)).collect();
            let (among, comes) = (terms[0].0, |class: ResidueClass, tick: u64| tick % class.period == class.offset);
            let weigh = |tick| terms.iter().filter(|(class, _)| comes(*class, tick)).map(|(_, weight)| weight).sum::<i128>();
            let (weight, tick) = heaviest(among, terms.clone(), &budget).unwrap();
            prop_assert_eq!(Some(weight), (0..CYCLE).filter(|&tick| comes(among, tick)).map(weigh).max());
            let number = tick.first_alike(terms.iter().map(|term| term.0), earliest).unwrap();
            prop_assert!(comes(among, number) && weigh(number) == weight && (earliest..earliest + CYCLE).contains(&number));
            prop_assert!(terms.iter().all(|&(class, _)| comes(class, number + tick.until(class))));
        }
    }
}
