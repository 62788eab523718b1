//! Streams a trace's lines to the processes that they are about.

use std::collections::BTreeMap;

use super::event::{Action, Event, Line};
use super::header::{Header, SCALES};
use super::process::Process;
use crate::input::import::{Kind, MOST_TASKS, Notes, too_many_tasks};
use crate::input::table::{Delimiter, Splitter};
use crate::input::text::Lines;
use crate::kernel::{Instant, Span};
use crate::model::{Place, Result, quote_all};

#[derive(Default)]
pub struct Trace {
    /// Each process, with its name and the place of its first event, in order of first appearance.
    pub processes: Vec<(String, Place, Process)>,
    indices: BTreeMap<String, usize>,
    cores: BTreeMap<String, Core>,
    /// The time of the first line, in the trace's own scale. Our instants count from it.
    pub origin: Option<u64>,
    pub end: Instant,
}

#[derive(Default)]
struct Core {
    /// When its latest slice ended.
    busy_until: Instant,
    /// The process that was last seen to take it or to leave it.
    latest: usize,
}

impl Trace {
    pub fn read(mut lines: Lines, notes: &mut Notes) -> Result<(Header, Self)> {
        let (file, mut splitter) = (lines.name().to_owned(), Splitter::new(Delimiter::COMMA));
        let (mut header, mut trace, mut malformed) = (Header::default(), Self::default(), None::<Place>);
        while let Some((number, text)) = lines.next()? {
            let (text, place) = (text.trim(), || Place::line(&file, number, text));
            if text.bytes().all(|byte| byte == b',') {
                continue;
            }
            if let Some(place) = malformed {
                return Err(place.error(
                    "this is not an event: a whole time, source, instance, type, target, instance and action",
                    "correct the line, or delete it; a trace may lack some events",
                ));
            }
            if text.starts_with('#') {
                if !header.take(text) {
                    let fix =
                        format!("give the whole trace one of {}", quote_all(SCALES.map(|(name, _)| name)));
                    return Err(
                        place().error("this time scale is unknown, or differs from an earlier one", fix)
                    );
                }
            } else if let Some(line) = Line::parse(splitter.split(text), &header) {
                trace.take(&line, &header, place)?;
            } else {
                malformed = Some(place());
            }
        }
        if malformed.is_some() || lines.padding_warning().is_some() {
            notes.add(Kind::Doubt, "the last line is cut short, and is left out");
        }
        for (index, (.., process)) in trace.processes.iter_mut().enumerate() {
            let mut cores = process.cores.iter().filter_map(|core| trace.cores.get(core));
            let has_its_core = process.cores.is_empty() || cores.any(|core| core.latest == index);
            process.finish(has_its_core.then_some(trace.end));
        }
        Ok((header, trace))
    }

    fn take(&mut self, line: &Line, header: &Header, place: impl Fn() -> Place) -> Result<()> {
        let scale = header.scale.ok_or_else(|| {
            place().error("no `#timeScale` comes before the first event", "add one, as in `#timeScale ns`")
        })?;
        let elapsed = scale.span(line.time.saturating_sub(*self.origin.get_or_insert(line.time)));
        let at = elapsed.map(Instant::after_start).ok_or_else(|| {
            place()
                .error("this is over 7 days after the first event", "correct the time, or the `#timeScale`")
        })?;
        self.end = self.end.max(at);
        let Some(event) = &line.event else { return Ok(()) };
        let index = match self.indices.get(&*event.process) {
            Some(&index) => index,
            None if self.processes.len() == MOST_TASKS => return Err(too_many_tasks(place())),
            None => self.add_process(event, place()),
        };
        self.dispatch(at, event, index);
        Ok(())
    }

    fn add_process(&mut self, event: &Event, place: Place) -> usize {
        self.indices.insert(event.process.to_string(), self.processes.len());
        self.processes.push((event.process.to_string(), place, Process::default()));
        self.processes.len() - 1
    }

    /// Passes an event to its process. The source of an event that ends a slice is its core, unless the tracer puts
    /// a task there.
    fn dispatch(&mut self, at: Instant, event: &Event, index: usize) {
        let (core, process) = (&*event.source, &mut self.processes[index].2);
        let slice =
            process.take(at, event, self.cores.get(core).map_or(Instant::START, |core| core.busy_until));
        if let Some(core) =
            self.cores.get_mut(core).filter(|_| !matches!(event.action, Action::Activate | Action::Release))
        {
            core.latest = index;
        }
        let Some(slice) = slice.filter(|_| !self.indices.contains_key(core)) else { return };
        if !process.cores.contains(core) {
            process.cores.insert(core.to_owned());
            self.cores.entry(core.to_owned()).or_default().latest = index;
        }
        if let Some(core) = self.cores.get_mut(core).filter(|_| slice.length > Span::ZERO) {
            core.busy_until = at;
        }
    }

    pub fn core_names(&self) -> Vec<&str> {
        self.cores.keys().map(String::as_str).collect()
    }
}
