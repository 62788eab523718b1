//! How the chains of a task set are shown.

use super::TextTable;
use super::chart::{Axis, Chart, Colour, Marks, Panel, Point, Series, Symbol, bar};
use crate::analysis::SchedulerAnalysis;
use crate::probe::{ChainRun, Spread};
use crate::study::tasks::SchedulerRun;

const MOST_SHOWN: usize = 12;

/// The indices of the chains to show. Where there are too many, those that break a limit come first.
fn shown(runs: &[SchedulerRun]) -> Vec<usize> {
    let mut chains: Vec<_> = (0..runs.first().map_or(0, |run| run.chains.len())).collect();
    if chains.len() > MOST_SHOWN {
        chains.sort_by_key(|&chain| runs.iter().all(|run| run.chains[chain].holds));
        chains.truncate(MOST_SHOWN);
    }
    chains
}

pub fn note(runs: &[SchedulerRun]) -> Option<String> {
    let all = runs.first()?.chains.len();
    (all > MOST_SHOWN).then(|| format!("{MOST_SHOWN} of {all} chains are shown; the JSON has them all."))
}

pub fn table(runs: &[SchedulerRun]) -> Option<TextTable> {
    let mut table = TextTable::new(&[
        "\nrun",
        "\nchain",
        "\nholds",
        "reaction µs\nmin",
        "~\nmax",
        "~\nlimit",
        "data age µs\nmin",
        "~\nmax",
        "~\nlimit",
    ]);
    let chains = shown(runs);
    for (run, chain) in runs.iter().flat_map(|run| chains.iter().map(move |&chain| (run, &run.chains[chain])))
    {
        let start = [run.name.into(), chain.name.clone(), if chain.holds { "yes" } else { "NO" }.into()];
        let times = [reaction(chain), data_age(chain)].map(|(spread, limit)| {
            [spread.map(|it| it.min), spread.map(|it| it.max), limit]
                .map(|micros| TextTable::number(micros, 1))
        });
        table.add(start.into_iter().chain(times.into_iter().flatten()));
    }
    (!chains.is_empty()).then_some(table)
}

pub fn chart(runs: &[SchedulerRun]) -> Option<Chart> {
    let chains = shown(runs);
    let rows: Vec<_> =
        chains.iter().flat_map(|&chain| runs.iter().map(move |run| (run.name, &run.chains[chain]))).collect();
    let panel = |label: &str, pick: fn(&ChainRun) -> Measured| {
        let ranges = runs.iter().enumerate().map(|(index, run)| {
            let own = rows.iter().enumerate().filter(|(_, (name, _))| *name == run.name);
            let boxes = own.filter_map(|(row, (_, chain))| {
                pick(chain).0.map(|it| bar(row, rows.len(), it.min / 1e3, it.max / 1e3))
            });
            Series::new(run.name, Colour::nth(index), Marks::Boxes(boxes.collect()))
        });
        let limits = rows
            .iter()
            .rev()
            .enumerate()
            .filter_map(|(row, (_, chain))| Some(Point { x: pick(chain).1? / 1e3, y: row as f64 }));
        let limits = Some(limits.collect::<Vec<_>>()).filter(|points| !points.is_empty());
        let limits = limits
            .map(|points| Series::new("limit", Colour::BLACK, Marks::Symbols(Symbol::DownArrow, points)));
        let names = rows.iter().map(|(run, chain)| format!("{}, {run}", chain.name));
        Panel::new(Axis::from_zero(label), Axis::rows(names), ranges.chain(limits))
    };
    (!rows.is_empty()).then(|| Chart {
        name: "chain-latencies".into(),
        title: "Shortest to longest latency of each chain".into(),
        panels: vec![panel("Reaction time (ms)", reaction), panel("Data age (ms)", data_age)],
    })
}

pub fn bounds_table(runs: &[SchedulerAnalysis]) -> TextTable {
    let mut table = TextTable::new(&[
        "\nscheduler",
        "\nchain",
        "reaction\nbound",
        "~\nlimit",
        "data age\nbound",
        "~\nlimit",
        "\nexact",
    ]);
    for (run, chain) in
        runs.iter().flat_map(|run| run.chains.iter().take(MOST_SHOWN).map(move |chain| (run, chain)))
    {
        let times = [
            chain.reaction_bound_us,
            chain.reaction_limit_us,
            chain.data_age_bound_us,
            chain.data_age_limit_us,
        ];
        let exact = if chain.exact { "yes" } else { "no" }.into();
        table.add(
            [run.name.into(), chain.name.clone()]
                .into_iter()
                .chain(times.map(TextTable::duration))
                .chain([exact]),
        );
    }
    table
}

/// A latency, and its limit in microseconds.
type Measured = (Option<Spread>, Option<f64>);

fn reaction(chain: &ChainRun) -> Measured {
    (chain.reaction_us, chain.reaction_limit_us)
}

fn data_age(chain: &ChainRun) -> Measured {
    (chain.data_age_us, chain.data_age_limit_us)
}
