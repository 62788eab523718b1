//! Chapter 7's figures. Where many cycles share a place on the x axis, a bar spans them all.

use super::Content::Figure;
use super::Exhibit;
use crate::input::built_in::SPEED_LOGS;
use crate::input::speed_log::{Hints, SpeedLog};
use crate::model::Result;
use crate::probe::Cycle;
use crate::report::chart::{Axis, Colour, Envelope, Marks, Panel, Point, Series};
use crate::report::engine::{CPU, SPEED, SYNC_RATIO, TIME, series};
use crate::study::engine::{Architecture, EVENT_TRIGGERED, EngineStudy, FLEXIBLE_TT, STATIC_TT};
use crate::thesis::Lab;
use crate::thesis::engine_runs::*;
use crate::thesis::lab::Recording;

const CYCLE: &str = "Cycle";

pub const FIGURES: &[Exhibit] = &[
    Exhibit {
        number: "7-4",
        title: "Generated crank waveform at 1500 RPM",
        caption: "Generated from Table 7-1's widths; the thesis shows a recording. Sixteen even pulses are followed by one with a long low.",
        recipes: &["engine-basic engine.rpm=1500"],
        content: Figure(signal),
    },
    Exhibit {
        number: "7-11",
        title: "Basic test profile: speed against cycle number",
        caption: "After a warm-up, each speed lasts 200 cycles, with ramps of 25 RPM a cycle between.",
        recipes: &[BASIC],
        content: Figure(|lab, recipes| speed(lab, recipes[0], CYCLE, |cycle| cycle.index as f64)),
    },
    Exhibit {
        number: "7-12",
        title: "Basic test profile: speed against time",
        caption: "The same steps get shorter as the speed rises.",
        recipes: &[BASIC],
        content: Figure(|lab, recipes| speed(lab, recipes[0], TIME, |cycle| cycle.start.seconds())),
    },
    Exhibit {
        number: "7-13",
        title: "Sync performance, static TT, basic test profile",
        caption: "A poll can be up to a millisecond late, which at 6000 RPM is a fifth of a cycle.",
        recipes: &[BASIC],
        content: Figure(|lab, recipes| ratio_by_speed(lab, recipes[0], STATIC_TT)),
    },
    Exhibit {
        number: "7-14",
        title: "Sync performance, flexible TT, basic test profile",
        caption: "The sync stays near 0.2. It is thrown off for a cycle where a ramp starts or ends, most of all at low speed.",
        recipes: &[BASIC],
        content: Figure(|lab, recipes| ratio_by_speed(lab, recipes[0], FLEXIBLE_TT)),
    },
    Exhibit {
        number: "7-15",
        title: "Sync performance, ET, basic test profile",
        caption: "A fixed decoding time is a growing share of a shrinking cycle.",
        recipes: &[BASIC],
        content: Figure(|lab, recipes| ratio_by_speed(lab, recipes[0], EVENT_TRIGGERED)),
    },
    Exhibit {
        number: "7-16",
        title: "Sync performance, flexible TT, ET and the ideal case, basic test profile",
        caption: "Flexible TT is later but level. ET drifts above what it would do if its code took no time.",
        recipes: &[BASIC, BASIC_IDEAL],
        content: Figure(beside_ideal),
    },
    Exhibit {
        number: "7-17",
        title: "CPU usage per cycle against engine speed",
        caption: "Static TT pays for every millisecond, so it is costly at low speed. The costs are calibrated to Table 7-3, so the two level lines are a fit.",
        recipes: &[BASIC_BY_STAMPS],
        content: Figure(cpu),
    },
    Exhibit {
        number: "7-18",
        title: "Sync performance, flexible TT, timer resolution of {resolution}",
        caption: "Rounding in the captured periods gives jitter that grows with speed.",
        recipes: &[BASIC],
        content: Figure(|lab, recipes| by_resolution(lab, [recipes[0], BASIC_AT_1_US])),
    },
    Exhibit {
        number: "7-19",
        title: "Sync performance, flexible TT, timer resolution of {resolution}",
        caption: "The steady jitter all but goes. The spikes at the ends of ramps stay.",
        recipes: &[BASIC_AT_1_US],
        content: Figure(|lab, recipes| by_resolution(lab, [recipes[0], BASIC])),
    },
    Exhibit {
        number: "7-20",
        title: "Realistic drive cycle: speed against time",
        caption: "The light-duty FTP-75 through a gearbox model, scaled to 850 to 6250 RPM. It stands in for the thesis's heavy-duty cycle here and below.",
        recipes: &[DRIVE],
        content: Figure(|lab, recipes| speed(lab, recipes[0], TIME, |cycle| cycle.start.seconds())),
    },
    Exhibit {
        number: "7-21",
        title: "Realistic drive cycle: step commands, and the smoothed speed",
        caption: "The schedule gives a speed each second. Smoothing limits how fast the speed and its rate can change.",
        recipes: &[DRIVE],
        content: Figure(smoothing),
    },
    Exhibit {
        number: "7-22",
        title: "Sync performance, static TT, realistic drive cycle",
        caption: "At every speed the sync falls anywhere within a tick.",
        recipes: &[DRIVE],
        content: Figure(|lab, recipes| ratio_by_speed(lab, recipes[0], STATIC_TT)),
    },
    Exhibit {
        number: "7-23",
        title: "Sync performance, flexible TT, realistic drive cycle",
        caption: "With smooth changes of speed and a 1 µs timer, the band is narrow and does not widen with speed.",
        recipes: &[DRIVE],
        content: Figure(|lab, recipes| ratio_by_speed(lab, recipes[0], FLEXIBLE_TT)),
    },
    Exhibit {
        number: "7-24",
        title: "Sync performance, ET, realistic drive cycle",
        caption: "The band's width comes from acceleration, since the ratio is a share of time and not of angle.",
        recipes: &[DRIVE],
        content: Figure(|lab, recipes| ratio_by_speed(lab, recipes[0], EVENT_TRIGGERED)),
    },
    Exhibit {
        number: "7-25",
        title: "Sync performance, flexible TT, ET and the ideal case, realistic drive cycle",
        caption: "As on the basic profile, but with no large spikes.",
        recipes: &[DRIVE, DRIVE_IDEAL],
        content: Figure(beside_ideal),
    },
    Exhibit {
        number: "7-26",
        title: "Contours of the ideal case and of flexible TT, close up",
        caption: "Early in the drive cycle, both rise and fall with the engine's acceleration.",
        recipes: &[DRIVE, DRIVE_IDEAL],
        content: Figure(close_up),
    },
    Exhibit {
        number: "7-27",
        title: "First order speed difference",
        caption: "The drive cycle changes speed up to twice as fast as the basic profile does.",
        recipes: &[DRIVE, BASIC],
        content: Figure(|lab, recipes| {
            differences(lab, recipes, "RPM a cycle", Recording::first_differences)
        }),
    },
    Exhibit {
        number: "7-28",
        title: "Second order speed difference",
        caption: "This is what the flexible scheduler cannot predict. The basic profile's corners are ten times the drive cycle's worst.",
        recipes: &[DRIVE, BASIC],
        content: Figure(|lab, recipes| {
            differences(lab, recipes, "RPM a cycle²", Recording::second_differences)
        }),
    },
];

fn plain(points: Envelope) -> [Series; 1] {
    [Series::new("", Colour::BLACK, points.line())]
}

fn ratios(cycles: &[Cycle], x: fn(&Cycle) -> f64) -> Envelope {
    cycles.iter().filter_map(|cycle| Some((x(cycle), cycle.sync?.ratio))).collect()
}

fn signal(lab: &Lab, recipes: &[&str]) -> Result<Vec<Panel>> {
    let (setup, study) = lab.resolve::<EngineStudy>(recipes[0])?;
    let edges =
        study.model.crankshaft.edges(setup.seed).take(74).zip([[0.0, 1.0], [1.0, 0.0]].into_iter().cycle());
    let points = edges.flat_map(|(at, levels)| levels.map(|y| Point { x: 1e3 * at.seconds(), y }));
    let level = Axis { label: "Level".into(), ..Axis::rows(["high", "low"]) };
    Ok(vec![Panel::new("Time (ms)", level, [Series::new("", Colour::BLACK, Marks::Line(points.collect()))])])
}

fn speed(lab: &Lab, recipe: &str, label: &str, x: fn(&Cycle) -> f64) -> Result<Vec<Panel>> {
    let points =
        lab.engine(recipe, EVENT_TRIGGERED)?.rows.iter().map(|cycle| (x(cycle), cycle.rpm.0)).collect();
    Ok(vec![Panel::new(label, Axis::from_zero(SPEED), plain(points))])
}

/// The first of some panels, on axes that suit them all.
fn first_of_compared(panels: impl IntoIterator<Item = Result<Panel>>) -> Result<Vec<Panel>> {
    let mut panels = panels.into_iter().collect::<Result<Vec<_>>>()?;
    Panel::share_axes(&mut panels);
    panels.truncate(1);
    Ok(panels)
}

fn ratio_by_speed(lab: &Lab, recipe: &str, shown: Architecture) -> Result<Vec<Panel>> {
    first_of_compared([shown].into_iter().chain(Architecture::THESIS).map(|architecture| {
        let marks = ratios(&lab.engine(recipe, architecture)?.rows, |cycle| cycle.rpm.0).ranges();
        Ok(Panel::new(SPEED, SYNC_RATIO, [series(architecture, marks)]))
    }))
}

fn by_resolution(lab: &Lab, shown_and_other: [&str; 2]) -> Result<Vec<Panel>> {
    first_of_compared(shown_and_other.map(|recipe| {
        let marks = ratios(&lab.engine(recipe, FLEXIBLE_TT)?.rows, |cycle| cycle.index as f64).line();
        Ok(Panel::new(CYCLE, SYNC_RATIO, [series(FLEXIBLE_TT, marks)]))
    }))
}

fn beside_ideal(lab: &Lab, recipes: &[&str]) -> Result<Vec<Panel>> {
    let marks = |recipe, architecture| {
        lab.engine(recipe, architecture).map(|it| ratios(&it.rows, |cycle| cycle.rpm.0).ranges())
    };
    let all = [
        series(FLEXIBLE_TT, marks(recipes[0], FLEXIBLE_TT)?),
        series(EVENT_TRIGGERED, marks(recipes[0], EVENT_TRIGGERED)?),
        Series::new("ideal et", Colour::BLACK, marks(recipes[1], EVENT_TRIGGERED)?),
    ];
    Ok(vec![Panel::new(SPEED, SYNC_RATIO, all)])
}

fn cpu(lab: &Lab, recipes: &[&str]) -> Result<Vec<Panel>> {
    let line = |architecture| {
        let run = lab.engine(recipes[0], architecture)?;
        let points: Envelope = run
            .rows
            .iter()
            .skip(SETTLING_CYCLES)
            .map(|cycle| (cycle.rpm.0, cycle.usage.cpu.micros()))
            .collect();
        Ok(series(architecture, points.ranges()))
    };
    Ok(vec![Panel::new(
        SPEED,
        Axis::from_zero(CPU),
        Architecture::THESIS.map(line).into_iter().collect::<Result<Vec<_>>>()?,
    )])
}

fn smoothing(lab: &Lab, recipes: &[&str]) -> Result<Vec<Panel>> {
    let is_shown = |&(time_s, _): &(f64, f64)| (375.0..=440.0).contains(&time_s);
    let commands = SpeedLog::built_in(SPEED_LOGS[0], &Hints::default())?.commanded();
    let steps = commands
        .iter()
        .map(|sample| (sample.time_s, sample.rpm.0))
        .filter(is_shown)
        .flat_map(|(x, y)| [x - 0.5, x + 0.5].map(|x| Point { x, y }));
    let smooth: Envelope = lab
        .engine(recipes[0], EVENT_TRIGGERED)?
        .rows
        .iter()
        .map(|cycle| (cycle.start.seconds(), cycle.rpm.0))
        .filter(is_shown)
        .collect();
    let lines = [
        Series::new("commanded", Colour::ORANGE, Marks::Line(steps.collect())),
        Series::new("smoothed", Colour::BLUE, smooth.line()),
    ];
    Ok(vec![Panel::new(TIME, Axis::from_zero(SPEED), lines)])
}

fn close_up(lab: &Lab, recipes: &[&str]) -> Result<Vec<Panel>> {
    let line = |recipe, architecture| {
        lab.engine(recipe, architecture)
            .map(|it| ratios(&it.rows[..it.rows.len().min(12_000)], |cycle| cycle.index as f64).line())
    };
    let lines = [
        Series::new("ideal et", Colour::BLACK, line(recipes[1], EVENT_TRIGGERED)?),
        series(FLEXIBLE_TT, line(recipes[0], FLEXIBLE_TT)?),
    ];
    Ok(lines.map(|line| Panel::new(CYCLE, "Sync ratio", [line])).to_vec())
}

fn differences(
    lab: &Lab,
    recipes: &[&str],
    label: &str,
    of: fn(&Recording<EngineStudy>) -> Vec<f64>,
) -> Result<Vec<Panel>> {
    let panel = |(&recipe, name): (&&str, &str)| {
        let points: Envelope = (0..).map(f64::from).zip(of(&*lab.engine(recipe, EVENT_TRIGGERED)?)).collect();
        Ok(Panel::new(CYCLE, label, [Series::new(name, Colour::BLUE, points.line())]))
    };
    let mut panels =
        recipes.iter().zip(["drive cycle", "basic profile"]).map(panel).collect::<Result<Vec<_>>>()?;
    Panel::share_y_axis(&mut panels);
    Ok(panels)
}
