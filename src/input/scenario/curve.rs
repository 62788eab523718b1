//! A key that is one number, or a table of them against speed.

use std::ops::RangeInclusive;

use crate::input::document::Field;
use crate::model::Result;
use crate::plant::crank::{Curve, Rpm};

const MOST_POINTS: usize = 64;

pub fn read(field: &Field, range: RangeInclusive<f64>) -> Result<Curve> {
    if !field.is_list() {
        return Ok(Curve(vec![(Rpm(0.0), field.number(range)?)]));
    }
    let mut points = Vec::<(Rpm, f64)>::new();
    for point in field.items() {
        let [rpm, value] = &point.items()[..] else {
            return Err(
                point.error("is not a speed and a value", "write the table as in `[[800, 5], [6000, 32]]`")
            );
        };
        let rpm = Rpm(rpm.count(0..=Rpm::HIGHEST.0 as u64)? as f64);
        if points.len() == MOST_POINTS || points.last().is_some_and(|&(before, _)| before >= rpm) {
            return Err(point.error(
                "is out of place",
                format!("give up to {MOST_POINTS} points, in rising order of speed"),
            ));
        }
        points.push((rpm, value.number(range.clone())?));
    }
    Ok(Curve(points))
}
