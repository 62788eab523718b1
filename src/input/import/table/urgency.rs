//! Which way a table's priorities run. Kernels differ, and a heading may say.

use crate::input::import::{Kind, Notes, Task};
use crate::input::table::Column;

/// Negates the priorities if need be, so that a larger number is more urgent.
pub fn order_priorities(column: &Column, tasks: &mut [Task], notes: &mut Notes) {
    if is_least_most_urgent(column) {
        tasks.iter_mut().for_each(|task| task.priority = task.priority.map(|priority| -priority));
        return notes.add(Kind::Assumed, "the table's least priority is its most urgent, so each is negated");
    }
    notes.add(Kind::Assumed, "a larger priority is more urgent");
    let ranked = || tasks.iter().filter_map(|task| Some((task.priority?, task.arrivals.least_gap())));
    if ranked().min().zip(ranked().max()).is_some_and(|(least, most)| least.0 < most.0 && least.1 < most.1) {
        let doubt = "the least priority is a faster task's than the largest is; if it is the most urgent, \
            head the column `Priority (1 = highest)`";
        notes.add(Kind::Doubt, doubt);
    }
}

fn is_least_most_urgent(column: &Column) -> bool {
    let is_high = |word: &String| match word.as_str() {
        "high" | "higher" | "highest" | "larger" | "urgent" => Some(true),
        "low" | "lower" | "lowest" | "smaller" => Some(false),
        _ => None,
    };
    let ranks: Vec<_> = column.words.iter().filter_map(is_high).collect();
    let numbers: Vec<u64> = column.words.iter().filter_map(|word| word.parse().ok()).collect();
    match (&ranks[..], &numbers[..]) {
        // As in `lowest = 0, highest = 31`.
        (&[is_first_high, _], &[first, second]) => is_first_high == (first < second),
        // As in `1 = highest`, and `0 to 31, 0 is highest`.
        (&[is_high], &[number] | &[_, _, number]) => is_high == (number <= 1),
        // As in `lower number = higher priority`.
        (&[first, second], []) => first != second,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_says_which_end_is_urgent_in_many_ways() {
        for (is_reversed, remarks) in [
            (
                true,
                &[
                    "1 = highest",
                    "highest = 0",
                    "0 = high, 7 = low",
                    "lowest: 255",
                    "lower is more urgent",
                    "0-31, 0 highest",
                ][..],
            ),
            (
                false,
                &[
                    "",
                    "lowest = 0, highest = 31",
                    "1 = low 5 = high",
                    "0 = lowest",
                    "higher is more urgent",
                    "1-10",
                ],
            ),
        ] {
            for remark in remarks {
                assert_eq!(
                    is_least_most_urgent(&Column::new(0, &format!("Priority ({remark})"), "")),
                    is_reversed,
                    "{remark}"
                );
            }
        }
    }
}
