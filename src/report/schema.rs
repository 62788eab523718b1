//! JSON Schemas: of scenarios from their keys, and of results from the types that are written.

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::capture::CaptureReport;
use super::plan::PlanSummary;
use super::profile::ProfileReport;
use crate::analysis::Analysis;
use crate::input::duration;
use crate::input::keys::{Key, Shape, common, tasks};
use crate::input::scenario::Kind;
use crate::study::Study;
use crate::study::engine::EngineStudy;
use crate::study::motor::MotorStudy;
use crate::study::tasks::TaskStudy;
use crate::summary::Summary;

/// Editors of TOML know no later draft.
const DRAFT: &str = "http://json-schema.org/draft-07/schema#";
/// Text near the start of each schema, which shows that flextt wrote the file.
pub const MARK: &str = "Written by `flextt schema`";

/// A kind of file that has a schema.
#[derive(Clone, Copy)]
pub struct Schema {
    pub name: &'static str,
    title: &'static str,
    /// Gives its keywords, and adds the definitions that they refer to.
    describe: fn(&mut SchemaGenerator) -> Value,
}

impl Schema {
    pub const SCENARIO: Self = Self { name: "scenario", title: "A flextt scenario", describe: scenario };
    pub const ALL: [Self; 6] = [
        Self::SCENARIO,
        Self { name: "results", title: "The summary of `flextt run`", describe: results },
        Self { name: "analysis", title: "The result of `flextt analyze`", describe: of_type::<Analysis> },
        Self { name: "plan", title: "The result of `flextt plan`", describe: of_type::<PlanSummary> },
        Self { name: "decode", title: "The summary of `flextt decode`", describe: of_type::<CaptureReport> },
        Self {
            name: "profile",
            title: "The summary of `flextt profile`",
            describe: of_type::<ProfileReport>,
        },
    ];

    pub fn json(self) -> Value {
        let mut generator = SchemaSettings::draft07().for_serialize().into_generator();
        let mut schema = json!({"$schema": DRAFT, "$comment": MARK, "title": self.title});
        for (keyword, value) in (self.describe)(&mut generator).as_object().into_iter().flatten() {
            schema[keyword] = value.clone();
        }
        schema["definitions"] = generator.take_definitions(true).into();
        schema
    }
}

fn of_type<T: JsonSchema>(generator: &mut SchemaGenerator) -> Value {
    T::json_schema(generator).into()
}

fn results(generator: &mut SchemaGenerator) -> Value {
    fn of_study<S: Study<Run: JsonSchema>>(generator: &mut SchemaGenerator) -> Value {
        let mut summary = of_type::<Summary<S::Run>>(generator);
        summary["properties"]["kind"] = json!({"const": S::KIND});
        summary
    }
    let kinds = [of_study::<TaskStudy>, of_study::<EngineStudy>, of_study::<MotorStudy>];
    json!({"oneOf": kinds.map(|describe| describe(generator))})
}

/// One table with the keys of every kind, which editors complete best, and then what each kind needs and forbids.
fn scenario(generator: &mut SchemaGenerator) -> Value {
    let of_any_kind = Kind::ALL.map(common::of_kind).concat();
    let mut schema = table(&[common::ROOT, &of_any_kind].concat(), generator.definitions_mut());
    let rule = |kind: Kind| {
        let own = common::of_kind(kind);
        let names = Vec::from_iter(common::ROOT.iter().chain(own).map(|key| key.name));
        json!({
            "if": {"properties": {"kind": {"const": kind.name()}}, "required": ["kind"]},
            "then": {"propertyNames": {"enum": names}, "required": required(own)},
        })
    };
    schema["required"] = required(common::ROOT);
    schema["allOf"] = json!(Kind::ALL.map(rule));
    schema
}

fn required(keys: &[Key]) -> Value {
    keys.iter().filter(|key| key.is_required).map(|key| key.name).collect()
}

fn table(keys: &[Key], definitions: &mut Map<String, Value>) -> Value {
    let property = |key: &Key| {
        let mut schema = of_shape(key.shape, definitions);
        schema["description"] = key.meaning.into();
        (key.name.to_owned(), schema)
    };
    let properties = Map::from_iter(keys.iter().map(property));
    let mut table = json!({"type": "object", "properties": properties, "required": required(keys), "additionalProperties": false});
    let [period, others @ ..] = tasks::PERIODS;
    if tasks::PERIODS.iter().all(|name| keys.iter().any(|key| key.name == *name)) {
        // Unless it is told otherwise, Tombi takes each of these to forbid the table's other keys.
        let has = |key| json!({"required": [key], "additionalProperties": true});
        table["if"] = json!({"anyOf": others.map(has), "additionalProperties": true});
        table["else"] = has(period);
    }
    table
}

fn of_shape(shape: Shape, definitions: &mut Map<String, Value>) -> Value {
    match shape {
        Shape::Text => json!({"type": "string"}),
        Shape::Label => json!({"type": ["string", "integer"]}),
        Shape::Flag => json!({"type": "boolean"}),
        Shape::Number => json!({"type": "number"}),
        Shape::Integer => json!({"type": "integer"}),
        Shape::Count => json!({"type": "integer", "minimum": 0}),
        Shape::Duration => quantity(&Vec::from_iter(duration::units()).join("|"), "1ms"),
        Shape::Frequency => quantity("[kKmMgG]?[hH][zZ]", "100Hz"),
        Shape::Choice(names) => json!({"enum": names()}),
        Shape::File(built_ins) => json!({"anyOf": [{"enum": built_ins()}, {"type": "string"}]}),
        // With `anyOf`, an editor would blame the whole list for one wrong key.
        Shape::List(&item @ Shape::Table(_, keys)) => {
            let mut schema = table(&keys(), definitions);
            schema["type"] = json!(["array", "object"]);
            schema["items"] = of_shape(item, definitions);
            schema
        }
        Shape::List(&item) => {
            let item = of_shape(item, definitions);
            json!({"anyOf": [{"type": "array", "items": item}, item]})
        }
        Shape::Either(shapes) => {
            json!({"anyOf": Vec::from_iter(shapes.iter().map(|&shape| of_shape(shape, definitions)))})
        }
        Shape::Table(name, keys) => {
            let definition = table(&keys(), definitions);
            definitions.insert(name.into(), definition);
            json!({"allOf": [{"$ref": format!("#/definitions/{name}")}]})
        }
    }
}

/// Text with a number that is not negative, and one of `units`.
fn quantity(units: &str, example: &str) -> Value {
    let pattern = format!(r"^\s*\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\s*({units})\s*$");
    json!({"type": "string", "pattern": pattern, "examples": [example]})
}
