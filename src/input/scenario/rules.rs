//! `[[limit]]`, `[[tolerance]]` and `allow_warnings`, which `check` holds a scenario to.

use std::collections::BTreeSet;

use crate::input::document::{Field, Section};
use crate::input::keys::common as keys;
use crate::model::metrics::{Change, Member, Metrics};
use crate::model::outputs::Band;
use crate::model::rules::{Limit, Rules, Subjects, Target, Tolerance};
use crate::model::{Code, Result, quote, suggest};

const MOST_BANDS: usize = 100;

pub fn read(root: &Section, metrics: &Metrics) -> Result<Rules> {
    let limit = |section: &Section| {
        let [min, max] =
            ["min", "max"].map(|key| section.optional(key, |field| field.number(f64::MIN..=f64::MAX)));
        match (within_band(section, read_target(section, metrics)?)?, min?, max?) {
            (_, None, None) => Err(section.field.error("limits nothing", "add `max`, `min` or both")),
            (_, Some(min), Some(max)) if min > max => {
                Err(section.field.error("has a `min` above its `max`", "swap them"))
            }
            (target, min, max) => Ok(Limit { target, min, max }),
        }
    };
    let tolerance = |section: &Section| {
        let [percent, absolute] =
            ["percent", "absolute"].map(|key| section.optional(key, |field| field.number(0.0..=1e12)));
        match (read_target(section, metrics)?, percent?, absolute?) {
            (_, None, None) => {
                Err(section.field.error("gives no tolerance", "add `percent`, `absolute` or both"))
            }
            (target, percent, absolute) => {
                let change = Change { percent: percent.unwrap_or(0.0), absolute: absolute.unwrap_or(0.0) };
                Ok(Tolerance { target, change })
            }
        }
    };
    Ok(Rules {
        metrics: metrics.clone(),
        allowed_warnings: (root.get("allow_warnings").iter().flat_map(Field::items))
            .filter(|item| item.text() != Ok(""))
            .map(|item| item.choice(Code::ALL, Code::name))
            .collect::<Result<_>>()?,
        limits: root.sections("limit", keys::LIMIT)?.iter().map(limit).collect::<Result<_>>()?,
        tolerances: root
            .sections("tolerance", keys::TOLERANCE)?
            .iter()
            .map(tolerance)
            .collect::<Result<_>>()?,
    })
}

/// The bands of speed that the limits name, in which a run must judge its outputs.
pub fn bands(root: &Section) -> Result<Vec<Band>> {
    let mut bands = BTreeSet::new();
    for field in root.sections("limit", keys::LIMIT)?.iter().filter_map(|limit| limit.get("rpm")) {
        bands.insert(read_band(&field)?);
        if bands.len() > MOST_BANDS {
            return Err(field.error(format!("is one band more than the limit of {MOST_BANDS}"), "use fewer"));
        }
    }
    Ok(bands.into_iter().collect())
}

fn read_band(field: &Field) -> Result<Band> {
    let ends = field.items().iter().map(|end| end.count(0..=1_000_000)).collect::<Result<Vec<_>>>()?;
    match ends[..] {
        [low, high] if low < high => Ok(Band([low, high])),
        _ => Err(field
            .error("is not a band of speeds", "give the lowest and then the highest, as in `[850, 7000]`")),
    }
}

fn within_band(limit: &Section, target: Target) -> Result<Target> {
    let Some(field) = limit.get("rpm") else { return Ok(target) };
    if target.metric.member != Some(Member::Output) || target.metric.path == "first_s" {
        return Err(field.error(
            "goes only with a metric of an output's pulses",
            "remove it, or limit `worst_error_deg`",
        ));
    }
    Ok(Target { metric: target.metric.within(read_band(&field)?), ..target })
}

fn read_target(section: &Section, of_runs: &Metrics) -> Result<Target> {
    let field = section.require("metric", "\"sync_ratio.p2p\"")?;
    let (mut path, mut named) = (field.text()?, None);
    if let Some((key, name)) = section.one_of(&Member::ALL.map(Member::key))? {
        named = Member::ALL.into_iter().find(|member| member.key() == key).zip(Some(name.label()?));
    }
    // `tasks.NAME.METRIC` is how results and baselines name it.
    if let Some((name, metric)) = Metrics::split_member(path) {
        (path, named) = (&path[path.len() - metric.path.len()..], metric.member.zip(Some(name.to_owned())));
    }
    let known = match &named {
        Some((member, _)) => member.metrics(),
        None => Metrics([of_runs.0.clone(), Metrics::of_members().0].concat()),
    };
    let unknown =
        || field.error(format!("is {}, an unknown metric", quote(path)), suggest(path, &known.paths()));
    let metric = known.find(path).ok_or_else(unknown)?;
    let subjects = match (named, metric.member) {
        (Some((_, name)), _) => Subjects::Named(name),
        (None, Some(_)) => Subjects::Each,
        (None, None) => Subjects::Run,
    };
    Ok(Target {
        place: section.field.place(),
        run: section.optional("run", |run| run.label())?,
        subjects,
        metric: metric.clone(),
    })
}
