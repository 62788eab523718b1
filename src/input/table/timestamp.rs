//! A time of day, or a date with one, in any of the styles that loggers write.

use jiff::SignedDuration;
use jiff::civil::{Date, Time};
use jiff::fmt::strtime::BrokenDownTime;

/// Year first, day first and month first, each with the month as a number or a name.
const DATE_ORDERS: [[&str; 2]; 3] =
    [["%Y %m %d", "%Y %b %d"], ["%d %m %Y", "%d %b %Y"], ["%m %d %Y", "%b %d %Y"]];
const HALF_A_DAY_S: f64 = 43_200.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timestamp {
    /// The date in each order in which it can be read.
    dates: [Option<Date>; 3],
    /// Seconds since midnight, less any offset from UTC.
    pub seconds: f64,
}

impl Timestamp {
    pub fn parse(cell: &str) -> Option<Self> {
        let start = cell[..cell.find(':')?].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let rest = cell[start..].trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
        let (before, clock, after) =
            (&cell[..start], &cell[start..cell.len() - rest.len()], rest.trim().to_lowercase());

        // C's `ctime` puts the year last.
        let year = after.rsplit(' ').next().filter(|last| last.len() == 4 && !last.starts_with(['+', '-']));
        let words = [before, year.unwrap_or_default()]
            .into_iter()
            .flat_map(|text| text.split(|c: char| !c.is_alphanumeric()));
        let date: Vec<_> = words.filter_map(date_field).collect();
        let dates = match date[..] {
            [_, _, _] => {
                let date = date.join(" ");
                DATE_ORDERS
                    .map(|formats| formats.iter().find_map(|format| Date::strptime(format, &date).ok()))
            }
            [] if before.trim().is_empty() => [None; 3],
            _ => return None,
        };

        let half_day = ["am", "pm"].iter().position(|half| after.starts_with(half));
        let to_nanoseconds = clock.find(['.', ',']).and_then(|mark| clock.get(..mark + 10));
        let clock = to_nanoseconds.unwrap_or(clock).trim_end_matches(['.', ',']);
        // As a duration, since an elapsed time goes on past 24 hours.
        let elapsed = match clock.matches(':').count() {
            1 if date.is_empty() && half_day.is_none() => format!("0:{clock}"),
            1 => format!("{clock}:0"),
            _ => clock.to_owned(),
        };
        let seconds = elapsed.parse::<SignedDuration>().ok()?.as_secs_f64();
        let seconds = half_day.map_or(seconds, |half| seconds % HALF_A_DAY_S + half as f64 * HALF_A_DAY_S);
        Some(Self { dates, seconds: seconds - utc_offset_s(&after).unwrap_or(0.0) })
    }

    /// The days between two dates, read in the order that puts them closest, since a log's rows are close in time.
    pub fn days_since(&self, earlier: &Self) -> Option<i32> {
        let days =
            |(later, earlier): (&Option<Date>, &Option<Date>)| Some(((*later)? - (*earlier)?).get_days());
        self.dates.iter().zip(&earlier.dates).filter_map(days).min_by_key(|days| days.abs())
    }
}

/// A number, or the start of a month's name. A weekday, in any language, is neither.
fn date_field(word: &str) -> Option<&str> {
    let month = word.get(..3).filter(|start| BrokenDownTime::parse("%b", start).is_ok());
    month.or(Some(word.trim_end_matches(['t', 'T'])).filter(|number| number.parse::<i16>().is_ok()))
}

fn utc_offset_s(after_clock: &str) -> Option<f64> {
    let (sign, offset) = after_clock[after_clock.find(['+', '-'])?..].split_at(1);
    let read = |format| BrokenDownTime::parse_prefix(format, offset).ok()?.0.to_time().ok();
    let seconds = ["%H:%M", "%H%M", "%H"].into_iter().find_map(read)?.duration_since(Time::MIN).as_secs_f64();
    Some(if sign == "-" { -seconds } else { seconds })
}
