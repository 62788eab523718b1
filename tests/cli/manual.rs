//! The manual: its tutorials work as they are written, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

#[cfg(unix)]
mod tutorials {
    use crate::support::{Desk, number};

    #[test]
    fn a_task_list_becomes_firmware() {
        let desk = Desk::new();
        desk.follow(include_str!("../../docs/first-firmware.md"));
        assert_eq!(desk.read("plot/busiest-tick.svg"), include_str!("../../docs/busiest-tick.svg"));
        assert!(desk.read("firmware/schedule.csv").contains("current-loop"));
    }

    #[test]
    fn a_capture_becomes_sparks() {
        let desk = Desk::new();
        desk.follow(include_str!("../../docs/first-sparks.md"));
        assert!(desk.read("results/runs/sparks/index.html").contains("<svg"));
    }

    #[test]
    fn a_gate_passes_and_then_fails() {
        let desk = Desk::new();
        desk.follow(include_str!("../../docs/first-gate.md"));
        assert!(desk.read("junit.xml").contains("failures=\"0\""));
    }

    #[test]
    fn the_figures_are_made_and_a_finer_timer_spreads_the_syncs_less() {
        let desk = Desk::new();
        desk.follow(include_str!("../../docs/first-figures.md"));
        assert!(desk.path("paper/figure-7-14.pdf").exists() && desk.path("finer/figure-7-14.svg").exists());
        let [coarse, fine] = ["10us", "1us"].map(|timer| {
            let runs = desk.runs(&format!("engine-basic --set engine.timer_resolution={timer}"));
            number(&runs[2], "sync_ratio.sd")
        });
        assert!(fine < coarse);
    }
}

/// The anchor that GitHub gives each heading.
fn anchors(page: &str) -> Vec<String> {
    let headings = page.lines().filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches('#'));
    let is_kept = |letter: &char| letter.is_alphanumeric() || "-_".contains(*letter);
    headings
        .map(|text| text.trim().to_lowercase().replace(' ', "-").chars().filter(is_kept).collect())
        .collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading_and_the_readme_to_every_page() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages: Vec<PathBuf> = docs.filter(|path| path.extension().unwrap() == "md").collect();
    let (read, readme) = (|path: &Path| fs::read_to_string(path).unwrap(), root.join("README.md"));
    for page in pages.iter().chain([&readme]) {
        let text = read(page);
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_there =
                target.exists() && (anchor.is_empty() || anchors(&read(&target)).contains(&anchor.into()));
            assert!(is_there, "{}: {link}", page.display());
        }
    }
    for page in &pages {
        assert!(
            read(&readme).contains(&format!("(docs/{}", page.file_name().unwrap().display())),
            "{page:?}"
        );
    }
}

#[test]
fn the_files_that_an_addition_needs_are_there_and_are_counted_rightly() {
    let (_, section) = include_str!("../../docs/architecture.md").split_once("## Adding to it").unwrap();
    let rows = Vec::from_iter(
        section
            .lines()
            .skip_while(|line| !line.starts_with("|---"))
            .skip(1)
            .take_while(|line| !line.is_empty()),
    );
    assert!(rows.len() >= 3);
    for row in rows {
        let files = Vec::from_iter(row.split('`').filter(|word| word.ends_with(".rs")));
        assert_eq!(row.split('|').nth(3).unwrap().trim(), files.len().to_string(), "{row}");
        assert!(files.iter().all(|file| Path::new(env!("CARGO_MANIFEST_DIR")).join(file).exists()), "{row}");
    }
}
