//! All that a scenario's results depend on, for a baseline to keep.

use serde::Serialize;

use super::{Kind, ScenarioFile};
use crate::input::built_in::{self, COST_TABLES, MOTORS, SPEED_LOGS};
use crate::input::digest::Digest;
use crate::input::document::{Flat, Node, Override};
use crate::input::{motor, wheel};
use crate::kernel::{Cost, Span};
use crate::model::engine::EngineModel;
use crate::model::{CostTable, Result, steps};
use crate::study::{AnyStudy, Scenario, Study};

/// The keys that change no result.
const NOT_INPUTS: [&str; 6] = ["$schema", "format", "description", "limit", "tolerance", "allow_warnings"];
const FILE_KEYS: [[&str; 2]; 4] =
    [["core", "costs"], ["engine", "profile"], ["engine", "capture"], ["motor", "file"]];

#[derive(Clone, Debug, Default, Serialize)]
pub struct Inputs {
    /// The version of flextt.
    pub flextt: String,
    /// The scenario's keys after every `--set`, with their defaults.
    pub settings: Flat,
    /// A digest of each file that was read, by the key that names it.
    pub files: Flat,
    /// The cost table's rows, before `core.scale`.
    pub costs: Flat,
}

impl Inputs {
    /// Stands for the scenario's own file among [`Self::files`].
    pub const OWN_FILE: &str = "scenario";
}

impl ScenarioFile {
    /// `scenario` is what `overrides` resolved to.
    pub fn inputs(&self, overrides: &[Override], scenario: &Scenario) -> Result<Inputs> {
        let given = self.changed(overrides)?;
        let mut settings: Flat = resolved(scenario, Kind::of(&given)?).into_iter().collect();
        settings.extend(given.flatten(scenario.setup.costs.clock));
        settings.retain(|key, _| !key.split('.').next().is_some_and(|table| NOT_INPUTS.contains(&table)));
        let own_file = (Inputs::OWN_FILE.to_owned(), Digest::of_text(self.settings.text()));
        let files = FILE_KEYS.iter().filter_map(|&key| Some((key.join("."), digest_of_file(&given, key)?)));
        Ok(Inputs {
            flextt: env!("CARGO_PKG_VERSION").into(),
            settings,
            files: files.chain([own_file]).map(|(key, digest)| (key, format!("{digest:016x}"))).collect(),
            costs: cost_rows(&scenario.setup.costs.table),
        })
    }
}

fn digest_of_file(settings: &Node, [table, key]: [&str; 2]) -> Option<u64> {
    let field =
        settings.root().section_of_any_keys().ok()?.get(table)?.section_of_any_keys().ok()?.get(key)?;
    match built_in::find(&[COST_TABLES, MOTORS, SPEED_LOGS].concat(), field.text().ok()?) {
        Some(built_in) => Some(Digest::of_text(built_in.text)),
        None => Digest::of_file(&field.file(&[]).ok()?),
    }
}

fn cost_rows(table: &CostTable) -> Flat {
    let own = table.by_image.iter().map(|(image, costs)| (format!("run.{image}"), costs));
    let mut rows = Flat::new();
    for (heading, costs) in own.chain([("step".into(), &table.costs)]) {
        for (step, Cost { best, typical, worst }) in
            steps::all().filter_map(|step| Some((step, costs[step.index()]?)))
        {
            let cost =
                if best == worst { typical.to_string() } else { format!("{best} / {typical} / {worst}") };
            rows.insert(format!("{heading}.{}", steps::name(step)), cost);
        }
    }
    rows
}

/// The values of the keys whose defaults are worth naming. Any other is `unset` until it is given.
fn resolved(Scenario { setup, study, .. }: &Scenario, kind: Kind) -> Vec<(String, String)> {
    fn designs<S: Study>(study: &S) -> String {
        study.designs().iter().map(|&design| S::name(design)).collect::<Vec<_>>().join(", ")
    }
    let common = [
        ("seed", setup.seed.to_string()),
        ("core.costs", kind.default_costs().into()),
        ("core.case", setup.costs.case.name().into()),
        ("core.scale", setup.costs.scale.to_string()),
    ];
    let (table, own) = match study {
        AnyStudy::Tasks(study) => (
            "",
            vec![
                ("execution", study.execution.name().into()),
                ("timer_resolution", study.set.count().to_string()),
            ],
        ),
        AnyStudy::Engine(study) => {
            ("engine.", [vec![("architectures", designs(study))], of_engine(&study.model)].concat())
        }
        AnyStudy::Motor(study) => {
            let model = &study.model;
            let times = [
                ("duration", model.duration),
                ("settle", model.settle),
                ("sample_period", model.sample_period),
            ];
            let values = motor::values(&model.motor).map(|(key, value)| (key, value.to_string()));
            let names = [("drivers", designs(study)), ("file", model.motor_name.clone())];
            ("motor.", [&names[..], &times.map(|(key, span)| (key, span.to_string())), &values].concat())
        }
    };
    let own = own.into_iter().map(|(key, value)| (format!("{table}{key}"), value));
    common.into_iter().map(|(key, value)| (key.to_owned(), value)).chain(own).collect()
}

fn of_engine(model: &EngineModel) -> Vec<(&'static str, String)> {
    vec![
        ("wheel", wheel::name_of(model.crankshaft.wheel.pattern.runs())),
        ("generator_resolution", model.crankshaft.resolution.to_string()),
        ("timer_resolution", model.capture_count().to_string()),
        ("glitch_filter", (Span::MICROSECOND * model.capture.glitch_filter.0.into()).to_string()),
        ("sync_angle_deg", (f64::from(model.sync_angle.0) / 1e3).to_string()),
        ("execution", model.payload.execution.name().into()),
    ]
}
