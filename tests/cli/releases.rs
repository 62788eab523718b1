//! What an earlier release wrote opens whole in this one.

use std::path::Path;

use serde_json::Value;

use crate::support::Desk;

const ITS_COSTS: &str = "--set core.costs=measured.toml";

fn first_release() -> Desk {
    Desk::with_copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases/0a11de6"))
}

/// Calls `compare` on each old value and the one at the same path now. New fields are let through.
fn for_each_field(path: &str, old: &Value, new: Option<&Value>, compare: &impl Fn(&str, &Value, &Value)) {
    let new = new.unwrap_or_else(|| panic!("{path} has vanished"));
    match old {
        Value::Object(fields) => fields
            .iter()
            .for_each(|(key, old)| for_each_field(&format!("{path}.{key}"), old, new.get(key), compare)),
        Value::Array(items) => (items.iter().enumerate()).for_each(|(index, old)| {
            for_each_field(&format!("{path}.{index}"), old, new.get(index), compare)
        }),
        _ => compare(path, old, new),
    }
}

/// `docs/upgrading.md` says why.
fn is_corrected(path: &str, summary: &Value) -> bool {
    let run = path.split_once(".runs.").and_then(|(_, path)| path.split('.').next()?.parse::<usize>().ok());
    path.ends_with(".efficiency_percent")
        || run.is_some_and(|run| summary["runs"][run]["name"] == "predictive-tt")
}

fn stored(desk: &Desk, folder: &str) -> Vec<(String, Value)> {
    let parse = |(name, bytes): (String, Vec<u8>)| {
        (name.replace(".json", ".toml"), serde_json::from_slice(&bytes).unwrap())
    };
    let files: Vec<_> = desk.files(folder).into_iter().map(parse).collect();
    assert!(!files.is_empty());
    files
}

#[test]
fn scenarios_cost_tables_and_motor_files_give_the_results_that_they_gave() {
    let desk = first_release();
    for (scenario, old) in stored(&desk, "summaries") {
        let motor = "--set motor.file=thesis-motor.toml --set motor.drivers=high-rate,low-rate";
        let more = if old["kind"] == "motor" { motor } else { "" };
        let new =
            desk.json(&format!("run {scenario} {ITS_COSTS} --set core.case=random {more} --summary-only"));
        for_each_field(&scenario, &old, Some(&new), &|path, was, is| {
            assert!(was == is || is_corrected(path, &old), "{path} was {was}, and is {is}");
        });
    }
}

/// The values are not held, since a bound may be corrected or tightened.
#[test]
fn an_analysis_keeps_every_field_and_its_type() {
    let desk = first_release();
    for (scenario, old) in stored(&desk, "analyses") {
        for_each_field(
            &scenario,
            &old,
            Some(&desk.json(&format!("analyze {scenario}"))),
            &|path, old, new| {
                let is_same_type = std::mem::discriminant(old) == std::mem::discriminant(new);
                assert!(is_same_type || old.is_null(), "{path} was {old}, and is {new}");
            },
        );
    }
}

#[test]
fn a_baseline_is_compared_whole() {
    let desk = first_release();
    let check =
        format!("check table-5-1.toml dual.toml engine-tasks.toml {ITS_COSTS} --baseline baseline.json");
    let report = desk.prints(&format!("{check} --strict --set allow_warnings=ignored-key"));
    assert_eq!(report.matches(" 0 improved, 0 failed").count(), 3);
    assert!(
        report.contains("cannot compare inputs; ") && report.contains("inputs or `sync_angle_deg.mean`"),
        "{report}"
    );
    desk.exits(1, &format!("{check} --set core.scale=2"));
}

#[test]
fn shards_merge_to_the_table_that_they_merged_to() {
    let desk = first_release();
    desk.prints("merge shards --out merged");
    assert_eq!(desk.read("merged/sweep.csv"), desk.read("sweep.csv"));
}

#[test]
fn a_doubled_line_in_an_old_shard_is_refused() {
    let desk = first_release();
    let (name, shard) = desk.files("shards").pop_first().unwrap();
    let mut lines: Vec<_> = shard.split_inclusive(|&byte| byte == b'\n').collect();
    lines[2] = lines[1];
    desk.write(&format!("shards/{name}"), lines.concat()).refuses("merge shards", &[&format!("{name}:3:")]);
}

#[test]
fn a_folder_of_results_is_known_for_ours_and_its_rows_are_the_same() {
    let desk = first_release();
    let old = desk.read("results/ttc/jobs.csv");
    desk.write("results/ttc/jobs.csv", "").prints("run table-5-1.toml --set duration=40ms --out results");
    assert_eq!(desk.read("results/ttc/jobs.csv"), old);
}
