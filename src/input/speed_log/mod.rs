//! Logs of engine speed, and drive schedules, as speed traces.

mod columns;
pub(super) mod mlg;
mod readings;

use std::fmt;
use std::io::{Cursor, Read};
use std::path::Path;

pub use columns::SpeedUnit;
use readings::Readings;

use super::built_in::BuiltIn;
use super::foreign;
use super::table::{DecimalMark, Table, TimeUnit};
use super::text::{self, Lines, MIB};
use crate::model::{Place, Result, Warning, quote};
use crate::plant::crank::drive::{self, SchedulePoint};
use crate::plant::crank::{Rpm, Sample, SpeedTrace};

const LARGEST_LOG: u64 = 1024 * MIB;

/// The user's options for reading a log. They override what the file says.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub time_column: Option<String>,
    pub speed_column: Option<String>,
    pub time_unit: Option<TimeUnit>,
    pub unit: Option<SpeedUnit>,
    pub decimal_mark: Option<DecimalMark>,
}

#[derive(Debug)]
pub struct SpeedLog {
    pub time_column: String,
    pub time_unit: &'static str,
    pub speed_column: String,
    pub unit: SpeedUnit,
    /// What the heading says to multiply the file's numbers by.
    pub scale: f64,
    /// The speeds in `unit`, with times from zero.
    pub rows: Vec<SchedulePoint>,
    pub rows_skipped: usize,
    pub warnings: Vec<Warning>,
}

impl SpeedLog {
    pub fn read(path: &Path, hints: &Hints) -> Result<Self> {
        let (name, file) = text::open(path, LARGEST_LOG)?;
        Self::from_bytes(&name, file, hints)
    }

    pub fn built_in(log: BuiltIn, hints: &Hints) -> Result<Self> {
        Self::from_bytes(log.name, Cursor::new(log.text), hints)
    }

    /// Engine speed as the file has it, or else as derived from it.
    pub fn trace(&self) -> SpeedTrace {
        let as_rpm = |row: &SchedulePoint| Sample { time_s: row.time_s, rpm: Rpm(row.value) };
        match self.unit {
            SpeedUnit::Rpm => SpeedTrace::new(self.rows.iter().map(as_rpm).collect()),
            _ => drive::from_normalised_speed(&self.schedule()),
        }
    }

    /// A derived engine speed, before it is smoothed.
    pub fn commanded(&self) -> Vec<Sample> {
        drive::commanded(&self.schedule())
    }

    fn schedule(&self) -> Vec<SchedulePoint> {
        let Some(kmh) = self.unit.in_kmh() else { return self.rows.clone() };
        drive::through_gearbox(
            &self.rows.iter().map(|row| SchedulePoint { value: row.value * kmh, ..*row }).collect::<Vec<_>>(),
        )
    }

    pub(super) fn from_bytes(name: &str, bytes: impl Read + 'static, hints: &Hints) -> Result<Self> {
        let (start, bytes) = text::peek(name, bytes)?;
        foreign::refuse_if_known(name, &start)?;
        if start.starts_with(foreign::ZIP) {
            let fix = "unpack it; or, if it is a sigrok session, read it with `flextt decode`";
            return Err(Place::whole(name).error("this is a ZIP archive", fix));
        }
        if start.starts_with(mlg::MAGIC) {
            return mlg::read(name, bytes, hints);
        }
        let table = Table::new(Lines::new(name, bytes, LARGEST_LOG)?, hints.decimal_mark)?;
        let (file, mut readings) =
            (table.place(), Readings::new(&table.columns, table.time_column(), hints)?);
        let damage = table.for_each_row(|row| {
            let Some(time_s) = readings.clock.read(&row)? else { return readings.add(None, || row.place()) };
            let speed = row.number(&readings.speed.column)?;
            if speed.is_some() {
                row.check_unsplit(&readings.speed.column)?;
            }
            readings.add(speed.map(|speed| (time_s, speed)), || row.place())
        })?;
        readings.finish(file, damage)
    }
}

/// What was taken from the file.
impl fmt::Display for SpeedLog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (time, speed) = (quote(&self.time_column), quote(&self.speed_column));
        write!(f, "time from {time} in {}; speed from {speed} in {}", self.time_unit, self.unit.name())?;
        if self.scale != 1.0 {
            write!(f, ", times {}", self.scale)?;
        }
        write!(f, "; {} rows, and {} skipped", self.rows.len(), self.rows_skipped)?;
        if self.unit != SpeedUnit::Rpm {
            write!(f, "; its peak is scaled to the red line")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_with(text: &str, hints: &Hints) -> Result<SpeedLog> {
        SpeedLog::from_bytes("log.csv", Cursor::new(text.to_owned()), hints)
    }

    fn refusal(text: &str) -> String {
        read_with(text, &Hints::default()).unwrap_err().to_string()
    }

    #[test]
    fn one_log_reads_alike_however_it_was_saved() {
        for text in [
            "time,rpm\n0,850\n0.5,1200.5\n2,0\n",
            "Time (msec);Engine Speed (rpm)\r\n1000;850\r\n1500;1200,5\r\n3000;0",
            "\"A title\"\n\"Date: today\"\nTime\tMAP\tRPM\t\ns\tkPa\tRPM\n5\t1\t850\nMARK 1\n5.5\t1\t1200.5\n7\t1\t0\n",
            "Time\tRPM\n\tRPM\n0\t850\n0.5\t1200.5\n2\t0\n",
            "t,rpmTarget,engine/rpm\n-1,1,\n0,1,850\n0.2,1,-\n0.5,,\"1,200.5\"\n,,\n2,1,0\nTotal,,2050.5\n",
            "GPS Time, Device Time, RPM\n-,23-Feb-2022 23:59:59.0,850\n-,23-Feb-2022 23:59:59.5,1200.5\n-,24-Feb-2022 00:00:01,0\n",
            "%Log%\nChannel : Dwell Time\nMaxMin : 9,-1\nChannel : RPM\n14:15:46.000,1,850\n14:15:46.500,2,1200.5\n14:15:48.000,3,0\n",
            "2024-01-05 12:00:00,7\n# time_s,rpm\n0,850\n0.5,1200.5\n2,0\n",
            "Time\tRPM\trpm/s\tIdle Target RPM\ns\trpm\trpm/s\tRPM\n0\t850\t1\t1\n0.5\t1200.5\t1\t1\n2\t0\t1\t1\n",
            "Time,RPM\n536.9,700\n0,850\n0.2,-1\n0.5,1200.5\n0.7,65535\n2,0\n0,0\n",
            "Time,RPM\n0,850\n0.5,1200.5\n2,0\n3,17\0\0\0",
            "Time,Speed\n0 s,850 rpm\n500ms,1200.5 RPM\n2 s,0 rpm\n",
            "Time;RPM\nabout 0;700\n0;850\n0,5;1200,5\n2;0\n",
            "Time,RPM/2\n0,425\n0.5,600.25\n2,0\n",
            "Time,Engine speed (x10 rpm)\n0,85\n0.5,120.05\n2,0\n",
            "rpm   seconds\n850   0\n1200.5   .5\n0   2\n",
        ] {
            let log = read_with(text, &Hints::default()).unwrap_or_else(|error| panic!("{text}\n{error}"));
            let rows: Vec<_> = log.rows.iter().map(|row| (row.time_s, row.value)).collect();
            assert_eq!(
                (log.unit, &rows[..]),
                (SpeedUnit::Rpm, &[(0.0, 850.0), (0.5, 1200.5), (2.0, 0.0)][..]),
                "{text}"
            );
        }
    }

    #[test]
    fn a_schedule_s_unit_comes_from_its_heading() {
        for (header, unit) in [
            ("X.TXT\tA schedule\nTest Time, secs Target Speed, mph", SpeedUnit::Mph),
            ("time [s]\tv [km/h]", SpeedUnit::Kmh),
            ("time\tspeed (m/s)", SpeedUnit::MetresPerSecond),
            ("time [s]\tn_norm\tT_norm", SpeedUnit::Normalised),
        ] {
            assert_eq!(
                read_with(&format!("{header}\n0\t0\n1\t5.5\n"), &Hints::default()).unwrap().unit,
                unit
            );
        }
    }

    #[test]
    fn hints_override_the_file() {
        let hints = Hints {
            speed_column: Some("3".into()),
            unit: Some(SpeedUnit::Rpm),
            time_unit: Some(TimeUnit::Milliseconds),
            ..Hints::default()
        };
        let log = read_with("0,1,800\n500,1,900\n", &hints).unwrap();
        assert_eq!(log.rows[1], SchedulePoint { time_s: 0.5, value: 900.0 });
    }

    #[test]
    fn doubt_is_a_refusal_that_names_its_cause() {
        for (text, cause) in [
            ("", "empty"),
            ("time,rpm\n", "no row"),
            ("time,rpm\n0,800\n", "fewer than two"),
            ("0,10\n1,20\n", "--unit"),
            ("time,volts\n0,1\n1,2\n", "the columns are `time`, `volts`"),
            ("time,left rpm,right rpm\n0,1,1\n1,2,2\n", "`left rpm`, `right rpm`"),
            ("time,rpm\n0,800\n2,800\n1,800\n", "log.csv:4: time runs backwards"),
            ("time,rpm\n0,800\n1,8o0\n2,800\n", "log.csv:3: `8o0`"),
            ("time,rpm\n0,800\n1,inf\n2,800\n", "log.csv:3: `inf`"),
            ("time,rpm\n0,800\n1,-5\n", "log.csv:3:"),
            ("time,speed\n0,5 mph\n1,9 km/h\n", "log.csv:3: `9 km/h`"),
            ("time,rpm,note\n0,inf,idle\n1,800,idle\n2,800,idle\n", "log.csv:2: `inf`"),
            ("time;rpm\n0;800\n1;1.200\n", "--decimal"),
            ("time,rpm\n0,800\n1000,800\n2000,800\n", "--time-unit"),
            ("time [s],rpm\n0,800\n1e300,800\n", "the limit"),
        ] {
            assert!(refusal(text).contains(cause), "{text}\n{}", refusal(text));
        }
    }
}
