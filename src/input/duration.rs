//! Durations as people write them: `250us`, `0.5 ms`, `2s`, `12 cycles`.

use crate::kernel::{Clock, Span};

const UNITS: [(&[&str], Span); 6] = [
    (&["ns"], Span::NANOSECOND),
    (&["us", "µs", "μs"], Span::MICROSECOND),
    (&["ms"], Span::MILLISECOND),
    (&["s", "sec"], Span::SECOND),
    (&["min"], Span::SECOND.times(60)),
    (&["h"], Span::SECOND.times(3600)),
];

const CYCLES: [&str; 2] = ["cycles", "cycle"];

/// Every spelling of every unit.
pub fn units() -> impl Iterator<Item = &'static str> {
    UNITS.iter().flat_map(|(names, _)| *names).copied().chain(CYCLES)
}

/// Which way a duration in cycles is rounded, at a clock whose cycle is not a whole number of quanta.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Down,
    Nearest,
    Up,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Mistake {
    NoUnit,
    UnknownUnit,
    NotANumber,
    Negative,
    TooLong,
}

/// Exact wherever virtual time can be, and otherwise rounded to its nearest step.
pub fn parse(text: &str, clock: Clock) -> Result<Span, Mistake> {
    parse_rounding(text, clock, Rounding::Nearest)
}

pub fn parse_rounding(text: &str, clock: Clock, rounding: Rounding) -> Result<Span, Mistake> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let (number, unit) = (number.trim_end(), &text[number.len()..]);
    if number.parse::<f64>().is_err() {
        return Err(Mistake::NotANumber);
    }
    match UNITS.iter().find(|(names, _)| names.contains(&unit)) {
        Some(&(_, unit)) => times(number, unit),
        None if CYCLES.contains(&unit) => {
            let rounding = if clock.cycle().is_exact() { Rounding::Nearest } else { rounding };
            times_share(number, Span::SECOND, clock.hz(), rounding)
        }
        None if unit.is_empty() => Err(Mistake::NoUnit),
        None => Err(Mistake::UnknownUnit),
    }
}

/// A decimal `number` of `unit`s. Binary fractions would make 0.1 ms and 0.3 ms incommensurate.
pub fn times(number: &str, unit: Span) -> Result<Span, Mistake> {
    times_share(number, unit, 1, Rounding::Nearest)
}

/// As [`times`], for a unit of which so many `parts` make a `whole`.
fn times_share(number: &str, whole: Span, parts: u64, rounding: Rounding) -> Result<Span, Mistake> {
    let value = number.parse().ok().filter(|value: &f64| value.is_finite()).ok_or(Mistake::NotANumber)?;
    if value < 0.0 {
        return Err(Mistake::Negative);
    }
    if value / parts as f64 > Span::LONGEST.ratio(whole) {
        return Err(Mistake::TooLong);
    }
    // The shortest decimal that reads back as `value` is what was written, with no exponent.
    let plain = value.abs().to_string();
    let (units, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
    let fraction = &fraction[..fraction.len().min(20)];
    let digits =
        units.bytes().chain(fraction.bytes()).fold(0, |sum, digit| sum * 10 + u128::from(digit - b'0'));
    let divisor = 10u128.pow(fraction.len() as u32) * u128::from(parts);
    let bias = match rounding {
        Rounding::Down => 0,
        Rounding::Nearest => divisor / 2,
        Rounding::Up => divisor - 1,
    };
    Ok(Span::from_quanta(((digits * u128::from(whole.quanta()) + bias) / divisor) as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Span, Mistake> {
        super::parse(text, Clock::DEFAULT)
    }

    #[test]
    fn cycles_follow_the_clock_and_round_as_they_are_told() {
        let quanta = |text, rounding| parse_rounding(text, Clock::new(168_000_000).unwrap(), rounding);
        let ways = [Rounding::Down, Rounding::Nearest, Rounding::Up];
        assert_eq!(ways.map(|way| quanta("2 cycles", way).unwrap().quanta()), [107, 107, 108]);
        assert!(ways.iter().all(|&way| quanta("168 cycles", way) == Ok(Span::MICROSECOND)));
    }

    #[test]
    fn every_spelling_of_a_duration_is_exact() {
        for text in ["250us", "250 µs", "250μs", "0.25ms", ".00025 s", "2.5e5ns", "18000 cycles", " +250us "]
        {
            assert_eq!(parse(text), Ok(Span::MICROSECOND * 250), "{text}");
        }
        assert_eq!(parse("0.3ms"), parse("0.1ms").map(|tenth| tenth * 3));
        assert_eq!(parse("604799.999999999s"), Ok(Span::LONGEST - Span::NANOSECOND));
        assert_eq!(parse("1e-300s"), Ok(Span::ZERO));
    }

    #[test]
    fn each_mistake_is_told_apart() {
        use Mistake::*;
        let texts = ["10", "1m", "ms", "infs", "1,5ms", "", "-1ms", "169h", "1e300s"];
        let mistakes =
            [NoUnit, UnknownUnit, NotANumber, NotANumber, NotANumber, NotANumber, Negative, TooLong, TooLong];
        assert_eq!(texts.map(parse), mistakes.map(Err));
    }
}
