//! SimSo's XML, as the settings of a task-set scenario.
//!
//! Each value keeps the place of its attribute, so later checks point into the XML. What we do not
//! model is refused, unless it cannot change the result.

use std::collections::BTreeSet;
use std::sync::Arc;

use roxmltree::{Document, Node as Element};

use super::{Node, Source, Value, xml};
use crate::model::{InputError, Result, quote, suggest};

/// SimSo's classes, by their last name, that are one of ours on a single processor.
const SCHEDULERS: [(&str, &str); 6] =
    [("RM_mono", "rm"), ("RM", "rm"), ("EDF_mono", "edf"), ("EDF", "edf"), ("EDF2", "edf"), ("LLF", "llf")];

type Entries = Vec<(String, Node)>;

pub fn parse(source: &Arc<Source>) -> Result<Node> {
    let document = xml::parse(source, "save it again from SimSo")?;
    let file = SimSo { source };
    let simulation = document.root_element();
    if !simulation.has_tag_name("simulation") {
        return Err(file.error(
            simulation,
            "",
            "this is XML, but not a SimSo file",
            "give a scenario, or a file whose root is <simulation>",
        ));
    }
    file.simulation(simulation)
}

/// Why SimSo's own results for a file could differ from ours. `None` if `text` is not such a file.
pub fn difference(text: &str) -> Option<&'static str> {
    let document = text.trim_start().starts_with('<').then(|| Document::parse(text).ok())??;
    let all = |tag: &'static str| document.descendants().filter(move |element| element.has_tag_name(tag));
    let number = |element: Element, name: &str| element.attribute(name)?.trim().parse::<f64>().ok();
    let (sched, processor) = (all("sched").next()?, all("processor").next()?);
    let class = class_name(sched);
    let has_overheads = [sched, processor].into_iter().any(|element| {
        let mut overheads = element.attributes().filter(|attribute| attribute.name().contains("overhead"));
        overheads.any(|overhead| number(element, overhead.name()) > Some(0.0))
    });
    // Two tasks that start together and have one period stay in the order of the file.
    let timing = |task| {
        let period = number(task, "period");
        let urgency = if class == "RM_mono" { period } else { number(task, "deadline").or(period) };
        [urgency, period, number(task, "activationDate")].map(|millis| millis.unwrap_or(0.0).to_bits())
    };
    let timings: BTreeSet<_> = all("task").map(timing).collect();
    let urgencies: BTreeSet<_> = timings.iter().map(|timing| timing[0]).collect();
    let utilisation: f64 =
        all("task").filter_map(|task| Some(number(task, "WCET")? / number(task, "period")?)).sum();
    let can_fall_behind = utilisation > std::f64::consts::LN_2 && class == "RM_mono";
    let has_ties = urgencies.len() < if can_fall_behind { all("task").count() } else { timings.len() };
    [
        (!class.ends_with("_mono"), "this class breaks ties in an order of its own"),
        (has_overheads, "it charges overheads at other moments"),
        (number(processor, "speed").is_some_and(|speed| speed != 1.0), "it does not simply divide each WCET by the processor's speed"),
        (has_ties, "it takes equally urgent jobs in the order that it activates them, and flextt in the order of the file"),
    ]
    .into_iter()
    .find_map(|(applies, why)| applies.then_some(why))
}

fn class_of<'a>(sched: Element<'a, '_>) -> &'a str {
    sched.attribute("class").or(sched.attribute("className")).unwrap_or_default()
}

fn class_name<'a>(sched: Element<'a, '_>) -> &'a str {
    class_of(sched).trim_end_matches(".py").rsplit(['.', '/', '\\']).next().unwrap_or_default()
}

struct SimSo<'a> {
    source: &'a Arc<Source>,
}

impl SimSo<'_> {
    fn simulation(&self, simulation: Element) -> Result<Node> {
        let default_model = if matches!(simulation.attribute("use_wcet"), None | Some("true" | "yes")) {
            "wcet"
        } else {
            "cache"
        };
        let model = simulation.attribute("etm").unwrap_or(default_model);
        if model != "wcet" {
            let cause =
                format!("the execution-time model (`etm`) is {}, which flextt does not have", quote(model));
            return Err(self.error(simulation, "etm", cause, "set etm=\"wcet\""));
        }
        let cycles_per_ms = self.number(simulation, "cycles_per_ms", Some(1e6))?;
        let (sched, processor) = (self.only(simulation, "sched")?, self.only(simulation, "processor")?);
        let speed = self.number(processor, "speed", Some(1.0))?;
        for (element, name, value) in
            [(simulation, "cycles_per_ms", cycles_per_ms), (processor, "speed", speed)]
        {
            if value == 0.0 {
                return Err(self.error(
                    element,
                    name,
                    format!("`{name}` is zero"),
                    "give a number above zero",
                ));
            }
        }
        let tasks = simulation.descendants().filter(|element| element.has_tag_name("task"));
        let tasks = tasks.map(|task| self.task(task, speed)).collect::<Result<_>>()?;
        let duration_ms = self.number(simulation, "duration", Some(50_000.0))? / cycles_per_ms;
        let entries = vec![
            self.entry("kind", simulation, "", Value::Text("tasks".into())),
            self.entry("duration", simulation, "duration", millis(duration_ms)),
            self.entry("schedulers", sched, "class", Value::Text(self.scheduler(sched)?.into())),
            self.entry("core", sched, "", Value::Table(self.overheads(sched, processor, cycles_per_ms)?)),
            self.entry("task", simulation, "", Value::List(tasks)),
        ];
        Ok(self.entry("", simulation, "", Value::Table(entries)).1)
    }

    fn scheduler(&self, sched: Element) -> Result<&'static str> {
        let (class, name) = (class_of(sched), class_name(sched));
        SCHEDULERS.iter().find(|(theirs, _)| *theirs == name).map(|&(_, ours)| ours).ok_or_else(|| {
            let cause = format!("flextt does not model the scheduler {}", quote(class));
            self.error(sched, "class", cause, suggest(name, &SCHEDULERS.map(|(theirs, _)| theirs)))
        })
    }

    fn overheads(&self, sched: Element, processor: Element, cycles_per_ms: f64) -> Result<Entries> {
        let cycles = |element, name| self.number(element, name, Some(0.0));
        let steps = [
            ("release_job", cycles(sched, "overhead_activate")?),
            ("schedule", cycles(sched, "overhead")?),
            ("switch_context", cycles(processor, "cs_overhead")? + cycles(processor, "cl_overhead")?),
            ("finish_job", cycles(sched, "overhead_terminate")?),
        ];
        let row = |&(step, cycles): &(&str, f64)| {
            let typical = self.entry("typical", sched, "", millis(cycles / cycles_per_ms));
            let source = self.entry("source", sched, "", Value::Text("assumed".into()));
            self.entry(step, sched, "", Value::Table(vec![typical, source]))
        };
        let stated = steps.iter().filter(|(_, cycles)| *cycles > 0.0).map(row).collect();
        Ok(vec![
            self.entry("costs", sched, "", Value::Text("ideal".into())),
            self.entry("step", sched, "", Value::Table(stated)),
        ])
    }

    fn task(&self, task: Element, speed: f64) -> Result<Node> {
        let default_type = if task.attribute("periodic") == Some("no") { "APeriodic" } else { "Periodic" };
        let kind = task.attribute("task_type").unwrap_or(default_type);
        if kind != "Periodic" {
            let cause = format!("the `task_type` is {}, and flextt models only periodic tasks", quote(kind));
            return Err(self.error(
                task,
                "task_type",
                cause,
                "make it Periodic, at its shortest time between releases",
            ));
        }
        if task.attribute("followed_by").is_some_and(|next| !next.is_empty()) {
            return Err(self.error(
                task,
                "followed_by",
                "flextt does not model `followed_by`",
                "give the follower a period and an offset",
            ));
        }
        let aborts = task.attribute("abort_on_miss").unwrap_or("yes") == "yes";
        let time = |key, name, default, divisor: f64| {
            Ok(self.entry(key, task, name, millis(self.number(task, name, default)? / divisor)))
        };
        let entries = vec![
            self.entry("name", task, "name", Value::Text(task.attribute("name").unwrap_or_default().into())),
            time("period", "period", None, 1.0)?,
            time("wcet", "WCET", None, speed)?,
            time("deadline", "deadline", Some(self.number(task, "period", None)?), 1.0)?,
            time("offset", "activationDate", Some(0.0), 1.0)?,
            self.entry("abort_on_miss", task, "abort_on_miss", Value::Bool(aborts)),
        ];
        Ok(self.entry("", task, "", Value::Table(entries)).1)
    }

    fn only<'a, 'i>(&self, simulation: Element<'a, 'i>, tag: &str) -> Result<Element<'a, 'i>> {
        let mut found = simulation.descendants().filter(|element| element.has_tag_name(tag));
        match (found.next(), found.next()) {
            (Some(only), None) => Ok(only),
            (_, Some(second)) => Err(self.error(
                second,
                "",
                format!("there are several {tag}s, and flextt models one"),
                format!("keep one <{tag}>"),
            )),
            _ => Err(self.error(simulation, "", format!("there is no <{tag}>"), "save it again from SimSo")),
        }
    }

    fn number(&self, element: Element, name: &str, default: Option<f64>) -> Result<f64> {
        let fix = format!("give a number that is not negative, as in {name}=\"10\"");
        match element.attribute(name) {
            Some(text) => {
                (text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0))
                    .ok_or_else(|| {
                        self.error(element, name, format!("`{name}` cannot be {}", quote(text)), fix)
                    })
            }
            None => default.ok_or_else(|| self.error(element, "", format!("`{name}` is missing"), fix)),
        }
    }

    fn entry(&self, key: &str, element: Element, attribute: &str, value: Value) -> (String, Node) {
        (key.to_owned(), Node::new(self.source, offset(element, attribute), value))
    }

    fn error(
        &self,
        element: Element,
        attribute: &str,
        cause: impl Into<String>,
        fix: impl Into<String>,
    ) -> InputError {
        self.source.place(offset(element, attribute)).error(cause, fix)
    }
}

fn offset(element: Element, attribute: &str) -> usize {
    element.attribute_node(attribute).map_or(element.range().start, |attribute| attribute.range().start)
}

/// To the nearest nanosecond, since Python writes 0.3 as 0.30000000000000004 as readily as 0.29999999999999993.
fn millis(millis: f64) -> Value {
    Value::Text(format!("{}ns", (millis * 1e6).round()))
}
