//! One line of a trace: `time,source,instance,type,target,instance,action,note`.

use std::borrow::Cow;

use csv::StringRecord;

use super::header::Header;

/// What happens to a task or a handler. Polling counts as running, so `poll` and `run` are ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Activate,
    Start,
    Preempt,
    Wait,
    /// What it waited for has come.
    Release,
    Resume,
    Terminate,
}

impl Action {
    fn named(name: &str) -> Option<Self> {
        const NAMES: [(&str, Action); 10] = [
            ("activate", Action::Activate),
            ("start", Action::Start),
            ("terminate", Action::Terminate),
            ("preempt", Action::Preempt),
            ("resume", Action::Resume),
            ("wait", Action::Wait),
            ("release", Action::Release),
            ("park", Action::Preempt),
            ("poll_parking", Action::Resume),
            // An arrival that found the task's queue full.
            ("mtalimitexceeded", Action::Activate),
        ];
        NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, action)| action)
    }
}

pub struct Line<'a> {
    /// The time, in the trace's own unit.
    pub time: u64,
    /// `None` if the line is about something else, such as a runnable or a signal.
    pub event: Option<Event<'a>>,
}

pub struct Event<'a> {
    pub source: Cow<'a, str>,
    pub process: Cow<'a, str>,
    pub is_handler: bool,
    pub instance: i64,
    pub action: Action,
    pub note: &'a str,
}

impl<'a> Line<'a> {
    pub fn parse(fields: &'a StringRecord, header: &'a Header) -> Option<Self> {
        let field = |index| fields.get(index).map(str::trim).filter(|field| !field.is_empty());
        let (time, kind, action) = (field(0)?.parse().ok()?, header.entity_type(field(3)?), field(6)?);
        let is_handler = matches!(kind, "I" | "ISR");
        let Some(action) = Action::named(action).filter(|_| is_handler || kind == "T") else {
            return Some(Self { time, event: None });
        };
        let event = Event {
            source: name(header.entity(field(1).unwrap_or_default())),
            process: name(header.entity(field(4)?)),
            is_handler,
            instance: field(5)?.parse().ok()?,
            action,
            note: field(7).unwrap_or_default(),
        };
        Some(Self { time, event: Some(event) })
    }
}

/// FreeRTOS writes `[core/number]name`, where only the number tells its tasks apart. That becomes `name#number`.
fn name(entity: &str) -> Cow<'_, str> {
    let numbered = || {
        let (prefix, name) = entity.strip_prefix('[')?.split_once(']')?;
        Some(format!("{name}#{}", prefix.split_once('/')?.1.parse::<u32>().ok()?))
    };
    numbered().map_or(Cow::Borrowed(entity), Cow::Owned)
}
