//! Holds a log's rows to the order of time, but for the stray stamps that loggers leave at its ends.

use crate::model::{InputError, Place, Result};

/// What to do with a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Admission {
    Take,
    /// Take it in place of the first row, whose time was left over from an earlier log.
    StartAfresh,
    /// It is a row of zeros, as a logger leaves when it stops.
    Skip,
}

#[derive(Default)]
pub struct Order {
    rows: u64,
    latest_s: f64,
    /// What is wrong if more rows follow those that were skipped.
    unless_at_end: Option<InputError>,
}

impl Order {
    #[inline]
    pub fn admit(&mut self, time_s: f64, place: impl FnOnce() -> Place) -> Result<Admission> {
        self.rows += 1;
        let is_backwards = self.rows > 1 && time_s < self.latest_s;
        if !is_backwards || self.rows == 2 {
            self.latest_s = time_s;
            let admission = if is_backwards { Admission::StartAfresh } else { Admission::Take };
            return self.unless_at_end.take().map_or(Ok(admission), Err);
        }
        let latest_s = self.latest_s;
        let error = self.unless_at_end.get_or_insert_with(|| {
            place().error(
                format!("time runs backwards, from {latest_s} s to {time_s} s"),
                "sort the rows by time, or split the file where the clock restarts",
            )
        });
        if time_s == 0.0 { Ok(Admission::Skip) } else { Err(error.clone()) }
    }
}

#[cfg(test)]
mod tests {
    use super::Admission::{Skip, StartAfresh, Take};
    use super::*;

    fn admit(times_s: &[f64]) -> Option<Vec<Admission>> {
        let mut order = Order::default();
        times_s.iter().map(|&time_s| order.admit(time_s, || Place::whole("f")).ok()).collect()
    }

    #[test]
    fn only_the_ends_may_be_out_of_order() {
        assert_eq!(admit(&[9.0, 1.0, 2.0, 0.0, 0.0]).unwrap(), [Take, StartAfresh, Take, Skip, Skip]);
        for times_s in [&[3.0, 2.0, 1.0][..], &[1.0, 3.0, 2.0], &[1.0, 2.0, 0.0, 3.0], &[1.0, 2.0, 0.0, 1.0]]
        {
            assert_eq!(admit(times_s), None);
        }
    }
}
