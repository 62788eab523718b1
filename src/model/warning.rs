//! What a result's reader should know before trusting it.

use std::fmt;

use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use super::printable;

macro_rules! codes {
    ($($code:ident = $name:literal,)*) => {
        /// The kind of a warning. Scripts rely on these names, so none may change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code { $($code,)* }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$code,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$code => $name,)* }
            }
        }
    };
}

codes! {
    IgnoredKey = "ignored-key",
    TaskNotRun = "task-not-run",
    SchedulerNotRun = "scheduler-not-run",
    TinyTick = "tiny-tick",
    ShortRun = "short-run",
    AfterEnd = "after-end",
    NeverRan = "never-ran",
    NotMeasured = "not-measured",
    Unproved = "unproved",
    MissedDeadline = "missed-deadline",
    Starved = "starved",
    Aborted = "aborted",
    Skipped = "skipped",
    Jitter = "jitter",
    Latency = "latency",
    Deadlock = "deadlock",
    NoPriority = "no-priority",
    NoSync = "no-sync",
    LateSync = "late-sync",
    LostSync = "lost-sync",
    ExtraSync = "extra-sync",
    FalseStart = "false-start",
    MisplacedSync = "misplaced-sync",
    NoPhase = "no-phase",
    WrongPhase = "wrong-phase",
    MissedPulse = "missed-pulse",
    StrayPulse = "stray-pulse",
    WrongCam = "wrong-cam",
    NotAnalysed = "not-analysed",
    MissedSetPoint = "missed-set-point",
    Stalled = "stalled",
    Saturated = "saturated",
    OverCurrent = "over-current",
    StartCurrent = "start-current",
    MissedCommutation = "missed-commutation",
    IllegalHall = "illegal-hall",
    NotInBaseline = "not-in-baseline",
    WrongEdge = "wrong-edge",
    WrongWheel = "wrong-wheel",
    PoorFit = "poor-fit",
    ImplausibleSpeed = "implausible-speed",
    CrankStops = "crank-stops",
    SkippedRows = "skipped-rows",
    CutShort = "cut-short",
    LogHole = "log-hole",
    UnlikeSimSo = "unlike-simso",
}

/// A stable code, and what is doubtful. In results it is one text, with a colon between them.
#[derive(Clone, Debug, PartialEq, Eq, JsonSchema)]
#[schemars(with = "String")]
pub struct Warning {
    pub code: Code,
    /// The run that it is about, if it is about one.
    pub run: Option<&'static str>,
    pub text: String,
}

impl Code {
    pub fn warning(self, text: impl Into<String>) -> Warning {
        Warning { code: self, run: None, text: text.into() }
    }

    pub fn about(self, run: &'static str, text: impl Into<String>) -> Warning {
        Warning { run: Some(run), ..self.warning(text) }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code.name(), printable(&self.text))
    }
}

impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Up to five names, or the first and a count of the rest.
pub fn some_names<'a>(names: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match names.len() {
        0 => None,
        1..=5 => Some(names.join(", ")),
        many => Some(format!("{} and {} more", names[0], many - 1)),
    }
}
