use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use crate::support::{Desk, texts};

#[test]
fn the_committed_figures_are_current() {
    let desk = Desk::new();
    desk.prints("figures --out o");
    let files = desk.files("o");
    let figures = ["5-2", "5-3", "5-5", "5-6", "7-4", "9-1", "9-2"]
        .map(str::to_owned)
        .into_iter()
        .chain((11..=28).map(|number| format!("7-{number}")));
    let names = figures.flat_map(|number| {
        ["svg", "png", "pdf", "csv"].map(|extension| format!("figure-{number}.{extension}"))
    });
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
        [
            ".flextt-files",
            "figure-7-16.csv",
            "figure-7-16.pdf",
            "figure-7-16.png",
            "figure-7-16.svg",
            "table-7-1.csv"
        ]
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
    let field = |id: &str, key: &str| scores.iter().find(|score| score["id"] == id).unwrap()[key].clone();
    assert_eq!([field("engine-1", "holds"), field("engine-17", "holds")], [true, false]);
    assert_eq!(field("engine-17", "verdict"), "not-reproduced");
}

#[test]
fn the_manual_and_the_readme_give_the_scorecard_s_counts() {
    let read = |path| std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap();
    let scores: Vec<Value> = serde_json::from_str(&read("results/thesis/scorecard.json")).unwrap();
    let counts = |verdict: &str| {
        ["predicted", "calibrated", "stated"]
            .map(|basis| scores.iter().filter(|it| it["verdict"] == verdict && it["basis"] == basis).count())
    };
    for verdict in ["reproduced", "corrected", "not-reproduced", "ours"] {
        let [a, b, c] = counts(verdict);
        let row = format!("| {} | {a} | {b} | {c} | {} |", verdict.replace('-', " "), a + b + c);
        assert!(read("docs/thesis.md").contains(&row), "{row}");
    }
    let [a, b, c] = counts("reproduced");
    assert!(read("README.md").contains(&format!("{a} predicted, {b} calibrated and {c} stated")));
}

#[test]
fn the_basic_profile_s_second_difference_peaks_at_25_rpm() {
    let desk = Desk::new();
    desk.prints("figures 7-28 --out o");
    let data = desk.read("o/figure-7-28.csv");
    let values =
        data.lines().filter(|row| row.starts_with("basic")).map(|row| row.split(',').nth(4).unwrap());
    assert_eq!(values.collect::<BTreeSet<_>>(), BTreeSet::from(["-25", "0", "25"]));
}

#[test]
fn each_figure_says_whether_a_setting_reached_it() {
    let desk = Desk::new();
    let said =
        desk.prints("figures 7-18 7-19 --set engine.timer_resolution=5us --set motor.load_mnm=1 --out o");
    assert!(said.contains("7-18. Changed by engine.timer_resolution=5us. Not reached by motor.load_mnm=1"));
    assert!(said.contains("7-19. Not reached by engine.timer_resolution=5us, motor.load_mnm=1"));
    assert!(
        desk.prints("figures 7-4 --set engine.profile=ftp-75 --out o")
            .contains("Not reached by engine.profile")
    );
    let words = |name| texts(&desk.read(name)).join(" ");
    assert!(words("o/figure-7-18.svg").contains("of 5 µs. Changed by engine.timer_resolution=5us"));
    assert!(words("o/figure-7-19.svg").contains("of 1 µs. Not reached by"));
}

#[test]
fn compared_figures_have_the_same_axes() {
    let desk = Desk::new();
    desk.prints("figures 7-13 7-14 7-15 7-18 7-19 --no-title --out o");
    let labels = |number: u32| {
        let mut labels = texts(&desk.read(&format!("o/figure-7-{number}.svg")));
        labels.retain(|text| !["et", "static-tt", "flexible-tt"].contains(&text.as_str()));
        labels
    };
    assert!(labels(13) == labels(14) && labels(13) == labels(15) && labels(18) == labels(19));
    assert!(labels(15).contains(&"0.30".to_owned()));
}

#[test]
fn a_pdf_has_the_width_that_was_asked_for() {
    let desk = Desk::new();
    desk.prints("figures 5-2 --width 127mm --out o");
    let pdf = String::from_utf8_lossy(&desk.files("o")["figure-5-2.pdf"]).into_owned();
    assert!(
        pdf.contains("/MediaBox [0 0 360 ") && pdf.contains("DejaVuSans") && !pdf.contains("/Subtype /Image")
    );
    for width in ["59", "501", "nan", "wide"] {
        let said = desk.exits(2, &format!("figures 5-2 --width {width}")).stderr;
        assert!(String::from_utf8_lossy(&said).contains("from 60 to 500 millimetres"));
    }
}
