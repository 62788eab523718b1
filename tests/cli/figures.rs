use std::path::Path;

use serde_json::Value;

use crate::support::Desk;

#[test]
fn the_committed_figures_are_current() {
    let desk = Desk::new();
    desk.prints("figures --out o");
    let files = desk.files("o");
    let figures = ["5-2", "5-3", "5-5", "5-6", "7-4", "9-1", "9-2"]
        .map(str::to_owned)
        .into_iter()
        .chain((11..=28).map(|number| format!("7-{number}")));
    let names = figures
        .flat_map(|number| ["svg", "png", "csv"].map(|extension| format!("figure-{number}.{extension}")));
    let tables = ["7-1", "7-2", "7-3", "7-4", "7-5", "9-3"].map(|number| format!("table-{number}.csv"));
    assert!(names.chain(tables).all(|name| files[&name].len() > 100));

    let committed = Path::new(env!("CARGO_MANIFEST_DIR")).join("results/thesis");
    for (name, bytes) in files
        .iter()
        .filter(|(name, _)| name.ends_with(".svg") || name.starts_with("table") || name.ends_with(".json"))
    {
        let is_current = std::fs::read(committed.join(name)).is_ok_and(|committed| committed == *bytes);
        assert!(is_current, "{name} is stale: run `cargo run -- figures --out results/thesis`");
    }
}

#[test]
fn one_figure_is_made_alone_and_others_stay() {
    let desk = Desk::new();
    desk.prints("figures 7-16 --out o");
    desk.prints("figures table-7-1 --out o");
    assert_eq!(
        desk.files("o").into_keys().collect::<Vec<_>>(),
        [".flextt-files", "figure-7-16.csv", "figure-7-16.png", "figure-7-16.svg", "table-7-1.csv"]
    );
    desk.refuses("figures 7-3", &["analogue recording"]);
    desk.refuses("figures 7-99", &["no figure or table"]);
}

#[test]
fn a_spoiled_cost_table_fails_the_scorecard() {
    let desk = Desk::new();
    desk.prints("init thesis");
    desk.write(
        "spoiled.toml",
        desk.read("thesis.toml").replace("poll = { typical = \"4us\"", "poll = { typical = \"9us\""),
    );
    desk.exits(1, "figures scorecard --set core.costs=spoiled.toml --out o");
    let scores: Vec<Value> = serde_json::from_str(&desk.read("o/scorecard.json")).unwrap();
    let holds = |id: &str| scores.iter().find(|score| score["id"] == id).unwrap()["holds"].clone();
    assert_eq!([holds("engine-1"), holds("engine-17")], [true, false]);
}
