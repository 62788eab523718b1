//! Chapter 7's claims. They are on the basic profile with a 10 µs capture timer unless they say
//! otherwise, and "steady" leaves out a plateau's first five cycles.

use super::tolerance::{about, all_near, far_less, grows, near};
use super::{Measurement, SUBSTITUTED, claims, listed};
use crate::model::Result;
use crate::probe::{Cycle, Spread};
use crate::study::engine::{Architecture, EVENT_TRIGGERED, FLEXIBLE_TT, STATIC_TT};
use crate::thesis::Lab;
use crate::thesis::engine_runs::*;

claims! {
    ideal_et_ratio: Reproduced, Stated {
        id: "engine-1", section: "7.4", claim: "With no costs, ET syncs at the third pulse", thesis: "0.1227", tolerance: "±0.00005",
        note: "Erratum: Table 7-1 as printed sums to 0.9991. Its ratios are whole counts out of 269.",
    }
    earliest_polled_detection: Reproduced, Stated {
        id: "engine-2", section: "7.4", claim: "Polling can see a cycle from its second pulse's fall", thesis: "0.0929",
        tolerance: "±0.00005 with no costs, and no earlier with them",
    }
    et_rises_with_speed: Reproduced, Predicted {
        id: "engine-3", section: "7.5.1", claim: "ET's steady ratio rises above the ideal case's, from 500 to 6000 RPM",
        thesis: "an upward trend", tolerance: "the gap grows with speed",
    }
    static_is_far_wider: Reproduced, Predicted {
        id: "engine-4", section: "7.5", claim: "ET and flexible TT keep to a far narrower range than static TT",
        thesis: "greatly superior", tolerance: "half as wide or less",
    }
    static_at_6000_rpm: NotReproduced, Predicted {
        id: "engine-5", section: "7.5", claim: "Static TT's steady ratio at 6000 RPM", thesis: "about 0.09 to 0.29", tolerance: "±10 % at each end",
        note: "The poll that first sees a cycle has about three pulses to decode. For a floor of 0.09 it would have 30 µs for them all, \
            but Table 7-3 gives 33 µs for each. The thesis's range is that of code which takes no time.",
    }
    static_jitter_grows: Reproduced, Predicted {
        id: "engine-6", section: "7.5", claim: "Static TT's steady jitter grows from 500 to 6000 RPM", thesis: "to about 0.20 of a cycle",
        tolerance: "it grows with speed; ±10 % at 6000 RPM",
    }
    static_syncs_earliest: Reproduced, Predicted {
        id: "engine-7", section: "7.5", claim: "Static TT gives the earliest sync", thesis: "in some cycles", tolerance: "its least is below ET's",
    }
    flexible_is_level: Reproduced, Stated {
        id: "engine-8", section: "7.4, 7.5.1", claim: "Flexible TT's steady mean has no upward trend", thesis: "0.20, implied by the control law",
        tolerance: "±0.005 on every plateau; it does not grow with speed",
    }
    flexible_jitter_grows: NotReproduced, Predicted {
        id: "engine-9", section: "7.5.1", claim: "Flexible TT's steady jitter grows from 500 to 6000 RPM", thesis: "it grows",
        tolerance: "it grows with speed",
        note: "It grows on every plateau but 5000 RPM, whose period is exactly 599 counts of the capture timer, so that nothing is rounded. \
            Our generator and core share one clock. The thesis's two boards would have to drift, as two crystals do.",
    }
    flexible_spikes: Reproduced, Predicted {
        id: "engine-10", section: "7.5.1", claim: "Flexible TT spikes where the speed changes suddenly", thesis: "spikes",
        tolerance: "the worst error just after a ramp's start or end is far more than anywhere else",
    }
    flexible_holds_sync: Reproduced, Predicted {
        id: "engine-11", section: "7.8", claim: "Flexible TT holds sync on both profiles", thesis: "yes",
        tolerance: "no fall-back and no missed cycle", note: SUBSTITUTED,
    }
    first_sync: Ours, Predicted {
        id: "engine-12", section: "7.5", claim: "First synced cycle of ET, static and flexible TT", thesis: "not given", tolerance: "at most 3, 3 and 6",
    }
    finer_capture_cuts_jitter: NotReproduced, Predicted {
        id: "engine-13", section: "7.6", claim: "A 1 µs capture timer cuts flexible TT's jitter at 6000 RPM", thesis: "to a half", tolerance: "±10 %",
        note: "Steady jitter here is all rounding, so it falls tenfold. To halve, it would need about 40 µs from some other source. \
            The generator's own rounding gives that on the ramp up to 6000 RPM, which may be what the thesis read from its plot.",
    }
    speed_ceiling: Reproduced, Stated {
        id: "engine-14", section: "7.3.3", claim: "Flexible TT's highest speed", thesis: "6666.66 RPM",
        tolerance: "it holds sync there at worst costs with no overload, and not with a cycle one count of the capture timer shorter",
    }
    late_cycle_survived: Corrected, Stated {
        id: "engine-15", section: "7.3.3", claim: "Flexible TT survives a cycle that ends late", thesis: "by 8 %", tolerance: "6.7 ±0.05 %",
        note: "Erratum: 8 % is half the resync phase. With ticks sized as in section 7.4, the last poll is at 0.16 and a cycle shows at 0.093.",
    }
    edges_per_poll: Reproduced, Stated {
        id: "engine-16", section: "7.3.2", claim: "Most edges in a 1 ms poll, up to 6250 RPM", thesis: "8", tolerance: "exactly",
    }
    et_cost: Reproduced, Calibrated {
        id: "engine-17", section: "7.5.2", claim: "ET's CPU time a cycle, and its overhead", thesis: "693.56 µs; 134.116 µs",
        tolerance: "Table 7-3's sd, ±3.357 and ±3.7972, on every plateau",
    }
    flexible_cost: Reproduced, Calibrated {
        id: "engine-18", section: "7.5.2", claim: "Flexible TT's CPU time a cycle, and its overhead", thesis: "646.08 µs; 90.83 µs",
        tolerance: "Table 7-3's sd, ±2.6174 and ±2.4883, on every plateau; 9 ticks a cycle",
    }
    static_cost_is_level: Reproduced, Calibrated {
        id: "engine-19", section: "7.5.2", claim: "At 2500 RPM, static TT's CPU time is level with ET's and flexible TT's",
        thesis: "about the same", tolerance: "±10 % of each",
    }
    lowest_speeds: Corrected, Stated {
        id: "engine-20", section: "7.6", claim: "Lowest speed measured by stamps of 1, 5, 10 and 20 µs", thesis: "915.555, 457.777, 91.555, 45.777 RPM",
        tolerance: "±0.001, with 183.111 for 5 µs", note: "Erratum: 457.777 is the figure for 2 µs.",
    }
    speed_steps: Reproduced, Stated {
        id: "engine-21", section: "7.6", claim: "Step in measured speed with those stamps, at 2000 and at 6500 RPM",
        thesis: "0.13, 0.67, 1.33, 2.66; 1.41, 7.04, 14.08, 28.23 RPM", tolerance: "±0.01",
    }
    lowest_summed_speed: Reproduced, Stated {
        id: "engine-22", section: "7.6", claim: "Lowest speed measured by summing 1 µs pulses", thesis: "95.309 RPM",
        tolerance: "±0.046, from the last digit of the 10.41 % that it is worked from",
    }
    drive_cycle_ranges: Reproduced, Predicted {
        id: "engine-23", section: "7.7, 7.7.1", claim: "On the drive cycle, static TT is far worse than the others, and flexible TT loses its spikes",
        thesis: "yes", tolerance: "ET's and flexible TT's ranges are half of static TT's or less; the latter's is half of its own on the basic profile or less",
        note: SUBSTITUTED,
    }
    drive_jitter_does_not_grow: Reproduced, Predicted {
        id: "engine-24", section: "7.7.1", claim: "On the drive cycle, flexible TT's jitter does not grow with speed", thesis: "no growth",
        tolerance: "p-p above 4000 RPM is no more than below 2000", note: SUBSTITUTED,
    }
    drive_follows_ideal_et: Reproduced, Predicted {
        id: "engine-25", section: "7.7.1", claim: "On the drive cycle, flexible TT follows the contour of ideal ET", thesis: "similar",
        tolerance: "they have most of their variance in common",
        note: "The thesis's word has no precision, so that reading of it is ours, and the margin is thin. The drive cycle is a substitute.",
    }
    code_sizes: NotReproduced, Predicted {
        id: "engine-26", section: "7.5.2", claim: "Code size of ET, static and flexible TT", thesis: "20648, 23140, 25268 bytes", tolerance: "exactly",
        note: "Our images are other code from another compiler, and come in the same order. \
            The thesis's would have to hold some 17 kB besides, such as a vendor's library.",
    }
}

/// Where the control law puts flexible TT's sync.
const FLEXIBLE_RATIO: f64 = 0.2;
/// The thesis's arithmetic has no rounding in it.
const EXACT_SIGNAL: &str = "engine.generator_resolution=1ns";

fn range(ratio: Spread) -> String {
    format!("{:.4} to {:.4}", ratio.min, ratio.max)
}

/// A value on the slowest plateau and on the fastest.
fn ends(by_speed: [f64; PLATEAUS.len()]) -> String {
    format!("{:.4} to {:.4}", by_speed[0], by_speed[PLATEAUS.len() - 1])
}

fn both_near(values: Spread, target: f64, tolerance: f64) -> bool {
    near(values.min, target, tolerance) && near(values.max, target, tolerance)
}

fn at_constant(lab: &Lab, rpm: f64, changes: &str, architecture: Architecture) -> Result<EngineRecording> {
    lab.engine(format!("{BASIC} engine.rpm={rpm} {changes}").trim_end(), architecture)
}

fn steady_ratios(recording: &EngineRecording) -> Spread {
    ratios(PLATEAUS.iter().flat_map(|&rpm| recording.steady(rpm)))
}

fn ideal_et_ratio(lab: &Lab) -> Result<Measurement> {
    let ratio = steady_ratios(&lab.engine(&format!("{BASIC_IDEAL} {EXACT_SIGNAL}"), EVENT_TRIGGERED)?);
    Ok(Measurement(format!("{:.5}", ratio.mean), both_near(ratio, 0.1227, 0.00005)))
}

fn earliest_polled_detection(lab: &Lab) -> Result<Measurement> {
    let earliest = |recipe| lab.engine(recipe, STATIC_TT).map(|recording| steady_ratios(&recording).min);
    let (ideal, costed) = (earliest(BASIC_IDEAL)?, earliest(BASIC)?);
    Ok(Measurement(
        format!("{ideal:.5}; {costed:.5} with costs"),
        near(ideal, 0.0929, 0.00005) && costed >= ideal,
    ))
}

fn et_rises_with_speed(lab: &Lab) -> Result<Measurement> {
    let (et, ideal) = (lab.engine(BASIC, EVENT_TRIGGERED)?, lab.engine(BASIC_IDEAL, EVENT_TRIGGERED)?);
    let gaps = PLATEAUS.map(|rpm| et.steady_ratio(rpm).mean - ideal.steady_ratio(rpm).mean);
    Ok(Measurement(format!("by {}", ends(gaps)), grows(gaps)))
}

/// The width of ET's, static TT's and flexible TT's ratios, and whether static TT's is far the greatest.
fn widths(lab: &Lab, recipe: &str) -> Result<([f64; 3], bool)> {
    let width = |architecture| lab.engine(recipe, architecture).map(|recording| recording.ratio().p2p);
    let widths @ [et, polled, flexible] = [width(EVENT_TRIGGERED)?, width(STATIC_TT)?, width(FLEXIBLE_TT)?];
    Ok((widths, far_less(et, polled) && far_less(flexible, polled)))
}

fn static_is_far_wider(lab: &Lab) -> Result<Measurement> {
    let ([et, polled, flexible], holds) = widths(lab, BASIC)?;
    Ok(Measurement(format!("p-p {et:.4} and {flexible:.4} against {polled:.4}"), holds))
}

fn static_at_6000_rpm(lab: &Lab) -> Result<Measurement> {
    let ratio = lab.engine(BASIC, STATIC_TT)?.steady_ratio(6000.0);
    let ideal = lab.engine(BASIC_IDEAL, STATIC_TT)?.steady_ratio(6000.0);
    Ok(Measurement(
        format!("{}; {} with no costs", range(ratio), range(ideal)),
        about(ratio.min, 0.09) && about(ratio.max, 0.29),
    ))
}

fn static_jitter_grows(lab: &Lab) -> Result<Measurement> {
    let polled = lab.engine(BASIC, STATIC_TT)?;
    let jitter @ [.., fastest] = PLATEAUS.map(|rpm| polled.steady_ratio(rpm).p2p);
    Ok(Measurement(format!("p-p {}", ends(jitter)), grows(jitter) && about(fastest, 0.2)))
}

fn static_syncs_earliest(lab: &Lab) -> Result<Measurement> {
    let (polled, et) =
        (lab.engine(BASIC, STATIC_TT)?.ratio().min, lab.engine(BASIC, EVENT_TRIGGERED)?.ratio().min);
    Ok(Measurement(format!("{polled:.4} against {et:.4}"), polled < et))
}

fn flexible_is_level(lab: &Lab) -> Result<Measurement> {
    let flexible = lab.engine(BASIC, FLEXIBLE_TT)?;
    let means = PLATEAUS.map(|rpm| flexible.steady_ratio(rpm).mean);
    let is_level = means.iter().all(|&mean| near(mean, FLEXIBLE_RATIO, 0.005)) && !grows(means);
    Ok(Measurement(range(spread(means.into_iter())), is_level))
}

fn flexible_jitter_grows(lab: &Lab) -> Result<Measurement> {
    let flexible = lab.engine(BASIC, FLEXIBLE_TT)?;
    let jitter = PLATEAUS.map(|rpm| flexible.steady_ratio(rpm).p2p);
    Ok(Measurement(format!("p-p {}", listed(&jitter, 4)), grows(jitter)))
}

fn flexible_spikes(lab: &Lab) -> Result<Measurement> {
    // A prediction reads two periods and sets the sync after next, so a corner is in four syncs.
    const CYCLES_UPSET: usize = 4;
    let flexible = lab.engine(BASIC, FLEXIBLE_TT)?;
    let corners = flexible.second_differences();
    let is_upset = |cycle: &Cycle| {
        corners.iter().take(cycle.index as usize + 1).rev().take(CYCLES_UPSET).any(|&change| change != 0.0)
    };
    let [upset, elsewhere] = [true, false].map(|wanted| {
        let ratio = ratios(flexible.rows.iter().filter(|cycle| is_upset(cycle) == wanted));
        (ratio.max - FLEXIBLE_RATIO).max(FLEXIBLE_RATIO - ratio.min)
    });
    Ok(Measurement(format!("{upset:.4} against {elsewhere:.4}"), far_less(elsewhere, upset)))
}

fn flexible_holds_sync(lab: &Lab) -> Result<Measurement> {
    let runs = [&lab.engine(BASIC, FLEXIBLE_TT)?.run, &lab.engine(DRIVE, FLEXIBLE_TT)?.run];
    let (fall_backs, missed) =
        (runs[0].fall_backs + runs[1].fall_backs, runs[0].missed_cycles + runs[1].missed_cycles);
    let synced = runs.iter().all(|run| run.first_sync_cycle.is_some());
    Ok(Measurement(format!("{fall_backs} fall-backs; {missed} missed"), synced && fall_backs + missed == 0))
}

fn first_sync(lab: &Lab) -> Result<Measurement> {
    let first = |architecture| {
        lab.engine(BASIC, architecture)
            .map(|it| it.run.first_sync_cycle.map_or(f64::NAN, |cycle| cycle as f64))
    };
    let cycles = [first(EVENT_TRIGGERED)?, first(STATIC_TT)?, first(FLEXIBLE_TT)?];
    Ok(Measurement(listed(&cycles, 0), cycles[0] <= 3.0 && cycles[1] <= 3.0 && cycles[2] <= 6.0))
}

fn finer_capture_cuts_jitter(lab: &Lab) -> Result<Measurement> {
    let (coarse, fine) = (lab.engine(BASIC, FLEXIBLE_TT)?, lab.engine(BASIC_AT_1_US, FLEXIBLE_TT)?);
    let steady = fine.steady_ratio(6000.0).p2p / coarse.steady_ratio(6000.0).p2p;
    let ramp = fine.ratio_between(5200.0, 6000.0).p2p / coarse.ratio_between(5200.0, 6000.0).p2p;
    Ok(Measurement(format!("to {steady:.2}; to {ramp:.2} on the ramp from 5200 RPM"), about(steady, 0.5)))
}

fn speed_ceiling(lab: &Lab) -> Result<Measurement> {
    // A cycle at the second speed is 4490 µs, and at the first 4500.
    let at = |rpm| at_constant(lab, rpm, &format!("{EXACT_SIGNAL} core.case=worst"), FLEXIBLE_TT);
    let (ceiling, above) = (at(6666.66)?, at(6681.52)?);
    let syncs =
        |recording: &EngineRecording| recording.rows.iter().filter(|cycle| cycle.sync.is_some()).count();
    let run = &ceiling.run;
    Ok(Measurement(
        format!(
            "{} syncs in {} cycles, and {} overloads; {} syncs at 6681.52 RPM",
            syncs(&ceiling),
            run.cycles,
            run.transient_overloads,
            syncs(&above)
        ),
        syncs(&ceiling) > 0 && run.missed_cycles == 0 && run.transient_overloads == 0 && syncs(&above) == 0,
    ))
}

fn late_cycle_survived(lab: &Lab) -> Result<Measurement> {
    const STEADY_CYCLES: usize = 20;
    let loses_next_sync = |percent: f64| {
        let (steady, rpm) =
            (format!("{{rpm=1000,cycles={STEADY_CYCLES}}}"), 1000.0 / (1.0 + percent / 100.0));
        let plateaus = format!("engine.plateau=[{steady},{{rpm={rpm},cycles=1}},{steady}]");
        let recipe = format!("{BASIC_IDEAL} {EXACT_SIGNAL} engine.timer_resolution=1us {plateaus}");
        Ok(lab
            .engine(&recipe, FLEXIBLE_TT)?
            .rows
            .get(STEADY_CYCLES + 1)
            .is_none_or(|cycle| cycle.sync.is_none()))
    };
    let percent = least_for_which(0.0..20.0, loses_next_sync)?;
    Ok(Measurement(format!("by {percent:.2} %"), near(percent, 6.7, 0.05)))
}

fn edges_per_poll(lab: &Lab) -> Result<Measurement> {
    let most = lab.engine(DRIVE, STATIC_TT)?.run.most_edges_per_poll;
    Ok(Measurement(most.to_string(), most == 8))
}

/// Table 7-3 gives a mean and a standard deviation for each.
fn cost_measurement(recording: &EngineRecording, cpu_us: (f64, f64), overhead_us: (f64, f64)) -> Measurement {
    let cpu = spread(PLATEAUS.into_iter().map(|rpm| recording.steady_cpu_us(rpm)));
    let overhead =
        PLATEAUS.map(|rpm| spread(recording.steady(rpm).map(|cycle| cycle.usage.overhead.micros())).mean);
    let overhead = spread(overhead.into_iter());
    Measurement(
        format!("{:.2} µs; {:.2} µs", cpu.mean, overhead.mean),
        both_near(cpu, cpu_us.0, cpu_us.1) && both_near(overhead, overhead_us.0, overhead_us.1),
    )
}

fn et_cost(lab: &Lab) -> Result<Measurement> {
    Ok(cost_measurement(&lab.engine(BASIC_BY_STAMPS, EVENT_TRIGGERED)?, (693.56, 3.357), (134.116, 3.7972)))
}

fn flexible_cost(lab: &Lab) -> Result<Measurement> {
    let flexible = lab.engine(BASIC_BY_STAMPS, FLEXIBLE_TT)?;
    let Measurement(words, fits) = cost_measurement(&flexible, (646.0836, 2.6174), (90.8281, 2.4883));
    let ticks = spread(
        PLATEAUS.into_iter().flat_map(|rpm| flexible.steady(rpm)).map(|cycle| cycle.usage.interrupts as f64),
    );
    Ok(Measurement(format!("{words}; {} ticks", ticks.mean), fits && both_near(ticks, 9.0, 0.0)))
}

fn static_cost_is_level(lab: &Lab) -> Result<Measurement> {
    let cpu_us = |architecture| at_constant(lab, 2500.0, "", architecture).map(|it| it.steady_cpu_us(2500.0));
    let (polled, others) = (cpu_us(STATIC_TT)?, [cpu_us(EVENT_TRIGGERED)?, cpu_us(FLEXIBLE_TT)?]);
    Ok(Measurement(
        format!("{polled:.0} µs against {}", listed(&others, 0)),
        others.iter().all(|&other| about(polled, other)),
    ))
}

fn lowest_speeds(lab: &Lab) -> Result<Measurement> {
    let [a, b, c, d] = RESOLUTIONS_US.map(|micros| lab.lowest_speed(micros, "stamps"));
    let speeds = [a?, b?, c?, d?];
    Ok(Measurement(listed(&speeds, 4), all_near(speeds, [915.555, 183.111, 91.555, 45.777], [0.001; 4])))
}

fn speed_steps(lab: &Lab) -> Result<Measurement> {
    let steps = [2000.0, 6500.0]
        .into_iter()
        .flat_map(|rpm| RESOLUTIONS_US.map(|micros| lab.speed_step(micros, rpm)))
        .collect::<Result<Vec<_>>>()?;
    let thesis = [0.13, 0.67, 1.33, 2.66, 1.41, 7.04, 14.08, 28.23];
    Ok(Measurement(
        listed(&steps, 3),
        steps.iter().zip(thesis).all(|(&ours, theirs)| near(ours, theirs, 0.01)),
    ))
}

fn lowest_summed_speed(lab: &Lab) -> Result<Measurement> {
    let rpm = lab.lowest_speed(1, "summed")?;
    Ok(Measurement(format!("{rpm:.3}"), near(rpm, 95.309, 0.046)))
}

fn drive_cycle_ranges(lab: &Lab) -> Result<Measurement> {
    let ([et, polled, flexible], holds) = widths(lab, DRIVE)?;
    let on_basic = lab.engine(BASIC, FLEXIBLE_TT)?.ratio().p2p;
    Ok(Measurement(
        format!("p-p {et:.4} and {flexible:.4} against {polled:.4}; {on_basic:.4} on the basic profile"),
        holds && far_less(flexible, on_basic),
    ))
}

fn drive_jitter_does_not_grow(lab: &Lab) -> Result<Measurement> {
    let flexible = lab.engine(DRIVE, FLEXIBLE_TT)?;
    let (slow, fast) =
        (flexible.ratio_between(0.0, 2000.0).p2p, flexible.ratio_between(4000.0, f64::INFINITY).p2p);
    Ok(Measurement(format!("{fast:.4} against {slow:.4}"), fast <= slow))
}

fn drive_follows_ideal_et(lab: &Lab) -> Result<Measurement> {
    let (flexible, ideal) = (lab.engine(DRIVE, FLEXIBLE_TT)?, lab.engine(DRIVE_IDEAL, EVENT_TRIGGERED)?);
    let pairs =
        || flexible.rows.iter().zip(&ideal.rows).filter_map(|(a, b)| Some((a.sync?.ratio, b.sync?.ratio)));
    let (a, b) = (spread(pairs().map(|pair| pair.0)), spread(pairs().map(|pair| pair.1)));
    let correlation = spread(pairs().map(|pair| (pair.0 - a.mean) * (pair.1 - b.mean))).mean / (a.sd * b.sd);
    let shared = correlation * correlation.abs();
    Ok(Measurement(format!("{:.0} %, a correlation of {correlation:.2}", 100.0 * shared), shared > 0.5))
}

fn code_sizes(_: &Lab) -> Result<Measurement> {
    let bytes = Architecture::THESIS.map(|architecture| image_bytes(architecture)[0]);
    Ok(Measurement(listed(&bytes.map(f64::from), 0), bytes == THESIS_CODE_BYTES))
}
