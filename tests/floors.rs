//! A module uses only those below it, as `docs/architecture.md` draws them.

use std::fs;
use std::path::{Path, PathBuf};

/// From the lowest up. Modules on one floor do not use each other.
const FLOORS: &[&[&str]] = &[
    &["kernel"],
    &["plant"],
    &["model"],
    &["probe", "output"],
    &["schedulers"],
    &["study"],
    &["analysis"],
    &["summary", "input"],
    &["plan", "generate"],
    &["check", "sweep", "api"],
    &["report"],
    &["thesis"],
    &["cli"],
];

fn source_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// Each file's path and code. Comments and strings are left out, and so are tests, which may read scenarios.
fn sources(module: &str) -> Vec<(PathBuf, String)> {
    let (mut unvisited, mut sources) = (vec![source_folder().join(module)], Vec::new());
    while let Some(path) = unvisited.pop() {
        if path.file_stem().is_some_and(|stem| stem == "tests") {
            continue;
        }
        if path.is_dir() {
            unvisited.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            let text = fs::read_to_string(path.with_extension("rs")).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code = Vec::from_iter(code.filter(|line| !line.trim_start().starts_with("//"))).join("\n");
            let code = [r"\\", r#"\""#, r#"'"'"#].iter().fold(code, |code, escape| code.replace(escape, ""));
            assert!(code.matches('"').count().is_multiple_of(2), "{} has a lone quote", path.display());
            sources.push((path, code.split('"').step_by(2).collect()));
        }
    }
    sources
}

#[test]
fn every_module_has_a_floor() {
    for entry in fs::read_dir(source_folder()).unwrap() {
        let name = entry.unwrap().path().file_stem().unwrap().to_string_lossy().into_owned();
        assert!(
            [FLOORS.concat(), vec!["lib", "main"]].concat().contains(&name.as_str()),
            "`{name}` has no floor"
        );
    }
}

#[test]
fn a_module_uses_only_those_below_it() {
    for (floor, modules) in FLOORS.iter().enumerate() {
        for &module in *modules {
            let allowed = [FLOORS[..floor].concat(), vec![module]].concat();
            for (path, code) in sources(module) {
                for used in code.split("crate::").skip(1) {
                    let used: String =
                        used.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
                    assert!(allowed.contains(&used.as_str()), "{} uses `crate::{used}`", path.display());
                }
                let is_module_root = path.ends_with(format!("{module}/mod.rs")) || path.ends_with(module);
                let way_round = if is_module_root { "super::" } else { "super::super::" };
                assert!(!code.contains(way_round), "{} uses `{way_round}`; write `crate::`", path.display());
            }
        }
    }
}

fn assert_never_names(module: &str, words: &[&str]) {
    for (path, code) in sources(module) {
        words.iter().for_each(|word| assert!(!code.contains(word), "{} names `{word}`", path.display()));
    }
}

#[test]
fn the_kernel_knows_no_engine_and_no_motor() {
    assert_never_names("kernel", &["flextt_control"]);
}

#[test]
fn a_report_runs_nothing() {
    assert_never_names("report", &[".run(", ".replay(", ".summarise", "Setup", "SyncProbe", "Analysis::new"]);
}
