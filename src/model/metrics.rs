//! The figures of a run that can be limited, kept in a baseline, or swept.

use serde_json::Value;

use super::outputs::Band;

/// The field of an output that has its figures in each band.
pub const BANDS: &str = "bands";

/// Which way a change is a regression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Worse {
    Higher,
    Lower,
    Either,
}

/// A part of a run that has a name, and metrics of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Member {
    Task,
    Chain,
    Output,
}

impl Member {
    pub const ALL: [Self; 3] = [Self::Task, Self::Chain, Self::Output];

    /// The key with which a limit names such a member.
    pub fn key(self) -> &'static str {
        match self {
            Self::Task => "task",
            Self::Chain => "chain",
            Self::Output => "output",
        }
    }

    /// The field of a run's JSON that lists such members.
    pub fn list(self) -> &'static str {
        match self {
            Self::Task => "tasks",
            Self::Chain => "chains",
            Self::Output => "outputs",
        }
    }

    pub fn all_in(self, run: &Value) -> impl Iterator<Item = &Value> {
        run[self.list()].as_array().into_iter().flatten()
    }

    pub fn metrics(self) -> Metrics {
        let mut metrics = match self {
            Self::Task => Metrics::task(),
            Self::Chain => Metrics::chain(),
            Self::Output => Metrics::output(),
        };
        metrics.0.iter_mut().for_each(|metric| metric.member = Some(self));
        metrics
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Metric {
    /// Its dotted path in a run's JSON, or in a member's.
    pub path: String,
    /// `None` if it is the run's own.
    pub member: Option<Member>,
    pub worse: Worse,
    /// For a metric that a baseline keeps by default, the change that is let through.
    pub tolerance: Option<Change>,
}

/// A tolerance. A change passes if it is within either the relative or the absolute amount.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Change {
    pub percent: f64,
    pub absolute: f64,
}

impl Change {
    const fn percent(percent: f64) -> Self {
        Self { percent, absolute: 0.0 }
    }

    pub fn allowed_from(self, old: f64) -> f64 {
        (0.01 * self.percent * old.abs()).max(self.absolute)
    }
}

impl Metric {
    pub fn of(&self, json: &Value) -> Option<f64> {
        let value = match Metrics::split_member(&self.path) {
            Some((name, metric)) => {
                return metric.of(metric.member?.all_in(json).find(|member| member["name"] == name)?);
            }
            None => self.path.split('.').fold(json, |value, key| &value[key]),
        };
        value.as_f64().or(value.as_bool().map(f64::from))
    }

    /// The metric's name, without a band, or a statistic such as `.max`.
    pub fn family(&self) -> &str {
        self.path.split('.').nth(if self.band().is_some() { 2 } else { 0 }).unwrap_or_default()
    }

    /// The same metric of an output, over only some speeds.
    pub fn within(&self, band: Band) -> Self {
        Self { path: format!("{BANDS}.{band}.{}", self.path), tolerance: None, ..self.clone() }
    }

    pub fn band(&self) -> Option<&str> {
        self.path.strip_prefix(BANDS)?.split('.').nth(1)
    }
}

/// Whole numbers of events may not get worse at all.
const EXACT: Change = Change::percent(0.0);
const CLOSE: Change = Change::percent(2.0);
const LOOSE: Change = Change::percent(10.0);
/// The first release's baselines do not have this.
pub const MEAN_ANGLE: &str = "sync_angle_deg.mean";
pub const HEADROOM: &str = "headroom_percent";
pub const REACTION: &str = "reaction_us.max";
pub const DATA_AGE: &str = "data_age_us.max";

#[derive(Clone, Debug, Default)]
pub struct Metrics(pub Vec<Metric>);

impl Metrics {
    pub fn engine() -> Self {
        Self::default()
            .with_tracked(&["cycles"], Worse::Lower, EXACT)
            .with_tracked(
                &["first_sync_cycle", "missed_cycles", "sync_losses", "extra_syncs", "transient_overloads"],
                Worse::Higher,
                EXACT,
            )
            .steady_spread("sync_ratio")
            .steady_spread("sync_angle_deg")
            .cost_spread("cpu_us_per_cycle")
            .cost_spread("overhead_us_per_cycle")
            .with(
                &[
                    "cpu_percent",
                    "glitches",
                    "stalls",
                    "fall_backs",
                    "false_starts",
                    "lock_losses",
                    "first_lock_s",
                    "first_phase_s",
                    "wrong_phase",
                    "misplaced_syncs",
                ],
                Worse::Higher,
            )
            .track(
                &["sync_ratio.p2p", "sync_angle_deg.p2p", "cpu_us_per_cycle.mean", "cpu_us_per_cycle.max"],
                CLOSE,
            )
            // Faster code syncs a little earlier, and that is no regression.
            .track(&["sync_ratio.mean"], LOOSE)
            .track(&[MEAN_ANGLE], Change { percent: 0.0, absolute: 0.5 })
    }

    pub fn tasks() -> Self {
        Self::default()
            .with_tracked(
                &["deadline_misses", "overdue", "overruns", "transient_overloads"],
                Worse::Higher,
                EXACT,
            )
            .with_tracked(&["holds"], Worse::Lower, EXACT)
            .with_tracked(&["cpu_percent"], Worse::Higher, CLOSE)
            .with(
                &["task_cpu_percent", "overhead_cpu_percent", "preemptions", "aborted", "skipped"],
                Worse::Higher,
            )
    }

    /// The metrics of a task set's analysis. The other lists are of runs.
    pub fn analysis() -> Self {
        Self::default().with(&["schedulable", HEADROOM, "least_slack.slack_us"], Worse::Lower)
    }

    pub fn motor() -> Self {
        Self::default()
            .steady_spread("rpm")
            .cost_spread("commutation_delay_us")
            .with_tracked(
                &["current_a", "cpu_percent", "preemptions_per_s", "peak_phase_current_a"],
                Worse::Higher,
                CLOSE,
            )
            .with_tracked(
                &["missed_commutations", "illegal_hall_states", "transient_overloads"],
                Worse::Higher,
                EXACT,
            )
            .with_tracked(&["efficiency_percent"], Worse::Lower, CLOSE)
            .with(&["total_cpu_percent", "peak_phase_current_from_rest_a"], Worse::Higher)
            .with(&["relative_efficiency_percent", "rpm_per_a"], Worse::Lower)
            .with(&["shaft_rpm"], Worse::Either)
            .track(&["rpm.mean", "commutation_delay_us.max"], CLOSE)
            .track(&["rpm.sd"], LOOSE)
    }

    /// The metrics of a run's tasks, chains and outputs. No two of those kinds share a path.
    pub fn of_members() -> Self {
        Self(Member::ALL.into_iter().flat_map(|member| member.metrics().0).collect())
    }

    fn chain() -> Self {
        Self::default()
            .cost_spread("reaction_us")
            .cost_spread("data_age_us")
            .track(&[REACTION, DATA_AGE], CLOSE)
    }

    fn output() -> Self {
        Self::default()
            .with_tracked(&["fired"], Worse::Lower, EXACT)
            .with_tracked(&["missed", "doubled"], Worse::Higher, EXACT)
            .with(&["first_s"], Worse::Higher)
            .with_tracked(&["worst_error_deg"], Worse::Higher, Change { absolute: 0.05, ..CLOSE })
            .steady_spread("error_deg")
            .steady_spread("length_us")
            .track(&["length_us.min", "length_us.max"], CLOSE)
    }

    fn task() -> Self {
        Self::default()
            .with_tracked(&["completed"], Worse::Lower, EXACT)
            .with_tracked(&["deadline_misses", "overdue"], Worse::Higher, EXACT)
            .cost_spread("response_us")
            .with_tracked(&["release_jitter_us"], Worse::Higher, CLOSE)
            .with(&["preemptions", "overruns", "aborted", "skipped"], Worse::Higher)
            .track(&["response_us.max"], CLOSE)
    }

    /// Splits a path such as `tasks.NAME.METRIC` from the end, since a name may hold dots.
    pub fn split_member(path: &str) -> Option<(&str, Metric)> {
        let (list, path) = path.split_once('.')?;
        let split = |metric: Metric| Some((path.strip_suffix(&metric.path)?.strip_suffix('.')?, metric));
        Member::ALL.into_iter().find(|member| member.list() == list)?.metrics().0.into_iter().find_map(split)
    }

    pub fn find(&self, path: &str) -> Option<&Metric> {
        self.0.iter().find(|metric| metric.path == path)
    }

    pub fn paths(&self) -> Vec<&str> {
        self.0.iter().map(|metric| metric.path.as_str()).collect()
    }

    fn with(mut self, paths: &[&str], worse: Worse) -> Self {
        self.0.extend(paths.iter().map(|&path| Metric {
            path: path.to_owned(),
            member: None,
            worse,
            tolerance: None,
        }));
        self
    }

    fn with_tracked(self, paths: &[&str], worse: Worse, tolerance: Change) -> Self {
        self.with(paths, worse).track(paths, tolerance)
    }

    /// Has a baseline keep these metrics by default, with this tolerance.
    fn track(mut self, paths: &[&str], tolerance: Change) -> Self {
        let tracked = self.0.iter_mut().filter(|metric| paths.contains(&metric.path.as_str()));
        tracked.for_each(|metric| metric.tolerance = Some(tolerance));
        self
    }

    /// Adds the statistics of a quantity that should stay where it is.
    fn steady_spread(self, name: &str) -> Self {
        self.spread(name, [Worse::Lower, Worse::Higher, Worse::Either])
    }

    /// Adds the statistics of a quantity of which less is better.
    fn cost_spread(self, name: &str) -> Self {
        self.spread(name, [Worse::Higher; 3])
    }

    fn spread(self, name: &str, [min, max, mean]: [Worse; 3]) -> Self {
        let parts =
            [("min", min), ("max", max), ("mean", mean), ("sd", Worse::Higher), ("p2p", Worse::Higher)];
        parts
            .into_iter()
            .fold(self, |metrics, (part, worse)| metrics.with(&[&format!("{name}.{part}")], worse))
    }
}
