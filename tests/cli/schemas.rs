//! JSON Schemas and man pages.

use boon::{Compiler, SchemaIndex, Schemas};
use serde_json::{Value, json};
use toml_edit::{DocumentMut, Value as Toml};

use crate::support::Desk;

struct Validator(Schemas, SchemaIndex);

impl Validator {
    fn new(schema: &str) -> Self {
        let (mut compiler, mut schemas) = (Compiler::new(), Schemas::new());
        compiler.add_resource("urn:schema", serde_json::from_str(schema).unwrap()).unwrap();
        let index = compiler.compile("urn:schema", &mut schemas).unwrap();
        Self(schemas, index)
    }

    #[track_caller]
    fn accepts(&self, value: &Value, what: &str) {
        self.0.validate(value, self.1).unwrap_or_else(|error| panic!("{what}: {error:#}"));
    }

    fn refuses(&self, value: &Value) -> bool {
        self.0.validate(value, self.1).is_err()
    }
}

fn json_of_toml(text: &str) -> Value {
    fn convert(value: &Toml) -> Value {
        match value {
            Toml::String(text) => json!(text.value()),
            Toml::Integer(number) => json!(number.value()),
            Toml::Float(number) => json!(number.value()),
            Toml::Boolean(flag) => json!(flag.value()),
            Toml::Array(items) => items.iter().map(convert).collect(),
            Toml::InlineTable(table) => table.iter().map(|(key, value)| (key, convert(value))).collect(),
            Toml::Datetime(_) => unreachable!(),
        }
    }
    convert(&text.parse::<DocumentMut>().unwrap().into_table().into_inline_table().into())
}

fn built_ins() -> Vec<String> {
    let files = Desk::new().files(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios"));
    files.into_keys().map(|file| file.replace(".toml", "")).collect()
}

#[test]
fn init_points_to_a_schema_that_accepts_each_built_in() {
    let desk = Desk::new();
    for name in built_ins() {
        desk.prints(&format!("init {name}"));
        let text = desk.read(&format!("{name}.toml"));
        let schema = text.lines().next().unwrap().strip_prefix("#:schema ").unwrap();
        Validator::new(&desk.read(schema)).accepts(&json_of_toml(&text), &name);
    }
    assert_eq!(desk.read("flextt.schema.json"), desk.prints("schema"));
}

#[test]
fn the_schema_goes_with_a_scenario_into_a_new_folder() {
    let desk = Desk::new();
    desk.prints("init hybrid --out a/s.toml");
    desk.prints("plan a/s.toml --effort 10 --out b/s.toml");
    assert!(desk.read("b/s.toml").contains("#:schema ./flextt.schema.json"));
    assert_eq!(desk.read("a/flextt.schema.json"), desk.read("b/flextt.schema.json"));
}

#[test]
fn init_leaves_a_schema_that_it_did_not_write() {
    let desk = Desk::new();
    let output = desk.write("flextt.schema.json", "{}").exits(0, "init hybrid");
    assert!(String::from_utf8(output.stderr).unwrap().contains("did not write this"));
    assert_eq!(desk.read("flextt.schema.json"), "{}");
}

#[test]
fn the_schema_and_the_reader_refuse_the_same_mistakes() {
    let desk = Desk::new();
    let validator = Validator::new(&desk.prints("schema scenario"));
    let task = json!({"name": "a", "period": "2ms", "wcet": "0.5 ms"});
    let good = json!({"$schema": "x", "kind": "tasks", "duration": "1s", "schedulers": "rm", "task": [task]});
    validator.accepts(&good, "a JSON scenario");
    desk.write("s.json", good.to_string()).runs("s.json");
    let mistakes = [
        ("kind", json!("task")),
        ("duration", json!(1)),
        ("duration", json!("1 day")),
        ("duration", json!("-1s")),
        ("schedulers", json!(["rms"])),
        ("shedulers", json!(["rm"])),
        ("engine", json!({})),
        ("seed", json!(-1)),
        ("task", json!([{"name": "a", "period": "2ms"}])),
        ("task", json!({"name": "a", "wcet": "1ms"})),
        ("task", json!(["a"])),
        ("core", json!([])),
        ("task", json!([{"name": "a", "rate": "2ms", "wcet": "1ms"}])),
        ("core", json!({"step": {"dispatch": {"typical": "1us", "source": "guessed"}}})),
    ];
    for (key, value) in mistakes {
        let mut bad = good.clone();
        bad[key] = value;
        assert!(validator.refuses(&bad), "{bad}");
        desk.write("s.json", bad.to_string()).refuses("run s.json", &["s.json"]);
    }
}

#[test]
fn results_fit_their_schemas() {
    let desk = Desk::new();
    let results = Validator::new(&desk.prints("schema results"));
    for name in
        built_ins().iter().filter(|name| !["engine-drive-cycle", "motor-map"].contains(&name.as_str()))
    {
        let mut summary = desk.json(&format!("run {name} --summary-only"));
        results.accepts(&summary, name);
        summary["runs"][0]["name"] = json!(1);
        assert!(results.refuses(&summary), "{name}");
    }
    desk.write("tasks.csv", include_str!("../../examples/e-bike.csv"))
        .prints("import tasks.csv --out tasks.toml");
    desk.prints("run engine-start --trace vcd --set engine.architectures=et --out o");
    for (schema, command) in [
        ("analysis", "analyze brake-controller --headroom"),
        ("analysis", "analyze security-system"),
        ("analysis", "analyze engine-tasks --set engine.architectures=static-tt"),
        ("plan", "plan tasks.toml --out planned.toml"),
        ("decode", "decode o/et/trace.vcd --wheel 60-2 --channel crank --cam-channel cam"),
        ("profile", "profile ftp-75"),
    ] {
        Validator::new(&desk.prints(&format!("schema {schema}"))).accepts(&desk.json(command), command);
    }
    Validator::new(&desk.prints("schema")).accepts(&json_of_toml(&desk.read("planned.toml")), "a plan");
}

#[test]
fn each_command_has_a_man_page_with_all_of_its_flags() {
    let desk = Desk::new();
    desk.prints("man --out pages");
    assert_eq!(desk.prints("man"), desk.read("pages/flextt.1"));
    for command in desk.commands() {
        let page = desk.read(&format!("pages/flextt-{command}.1"));
        assert_eq!(desk.prints(&format!("man {command}")), page);
        assert!(page.is_ascii() && page.contains(".SH EXAMPLE"), "{page}");
        let (help, page) = (desk.prints(&format!("{command} --help")), page.replace("\\-", "-"));
        let flags = help.split_whitespace().filter(|word| word.starts_with("--"));
        for flag in flags.map(|flag| flag.trim_end_matches(|it: char| !it.is_alphanumeric())) {
            assert!(page.contains(flag), "{command} {flag}");
        }
    }
    desk.refuses("man rum", &["did you mean `run`"]);
}
