//! Chapter 9's claims. Lists are in the order et, high-rate, low-rate, multi-rate.

use super::tolerance::{all_near, all_within, near};
use super::{Measurement, claims, listed};
use crate::kernel::Span;
use crate::model::Result;
use crate::schedulers::Schedule;
use crate::study::motor::{DRIVERS, Driver, MotorRun};
use crate::study::tasks::TaskStudy;
use crate::thesis::Lab;
use crate::thesis::motor_runs::NO_LOAD;

claims! {
    mean_speeds: NotReproduced, Calibrated {
        id: "motor-1", section: "9.4", claim: "Mean speed of et, high-rate, low-rate and multi-rate", thesis: "20148, 20287, 20362, 20284 RPM",
        tolerance: "Table 9-3's sd of each", note: "The supply is fitted to et's speed. The order is right, but see motor-11 and motor-12.",
    }
    speed_deviations: NotReproduced, Calibrated {
        id: "motor-2", section: "9.4", claim: "Standard deviation of speed", thesis: "27.4, 28.9, 68.0, 30.5 RPM",
        tolerance: "±8.2 %, two standard errors of an sd from 300 readings",
        note: "The read jitter is fitted to et's. Low-rate's is ripple, which hangs on the assumed inductance: \
            with 0.165 mH for 0.147, and a lag of 12.1°, it is 62.7, which is just within.",
    }
    speed_ranges: NotReproduced, Predicted {
        id: "motor-3", section: "9.4", claim: "Range of speed", thesis: "90, 180, 330, 120 RPM", tolerance: "±30 RPM, one step of a reading",
        note: "Low-rate's is the widest in both. A range hangs on one or two readings: over eight seeds, et's is from 120 to 180. \
            For high-rate's to be twice et's at the same sd, something rare would have to delay the thesis's read, such as a poll.",
    }
    preemption_rates: Reproduced, Stated {
        id: "motor-4", section: "9.4", claim: "Pre-emptions a second, with each driver held at the thesis's speed", thesis: "2014.8, 20000, 4000, 5798.3",
        tolerance: "what one sd of the speed makes: ±2.7, 0, 0 and 21.4",
        note: "Listing 9.1's % is read as rounding down to a multiple. Erratum: section 10.2.3 calls its periods factors of the tick, and 400 µs is not one.",
    }
    cpu_loads: Reproduced, Calibrated {
        id: "motor-5", section: "9.4", claim: "The driver's CPU load, at those speeds", thesis: "0.5, 16, 3.2, 5.45 %",
        tolerance: "±0.05, 0.5, 0.05, and for multi-rate the 0.016 that one sd of the speed makes",
        note: "The cost of each call is Table 9-3's own. Its 8 to 12 µs is read as 12 for a call that commutates.",
    }
    currents: NotReproduced, Calibrated {
        id: "motor-6", section: "9.4", claim: "Supply current", thesis: "0.16, 0.17, 0.53, 0.18 A", tolerance: "±0.005 A",
        note: "Friction is fitted to et's, and the Hall lag roughly to low-rate's. No fit can meet both high-rate's and multi-rate's: see motor-13.",
    }
    efficiencies: NotReproduced, Calibrated {
        id: "motor-7", section: "9.4", claim: "Efficiency relative to et", thesis: "100, 94.77, 30.50, 89.49 %",
        tolerance: "what the last digit of each current makes: ±2.8, 0.29 and 2.5",
        note: "It is worked from the currents: see motor-6. Errata: 30.50 should be 30.51, and currents of two digits cannot rank high-rate and multi-rate.",
    }
    start_from_rest: Ours, Predicted {
        id: "motor-8", section: "9.3", claim: "From rest: time to 63 % and 95 % of top speed, and peak current", thesis: "not given",
        tolerance: "an independent model's 3.8 ms, 11.4 ms and 16.6 A, ±10 %; slower with no cap on multi-rate's wait",
    }
    load_step: Ours, Predicted {
        id: "motor-9", section: "10.4.3", claim: "A 20 mNm load in open loop: fall in speed, and current", thesis: "not given",
        tolerance: "an independent model's 1780, 1763, 1713, 1762 RPM and 1.63, 1.66, 2.04, 1.66 A, ±5 %",
    }
    timing_alone: Ours, Predicted {
        id: "motor-10", section: "9.4", claim: "With no Hall lag, low-rate is still faster, rougher and less efficient than et", thesis: "not given",
        tolerance: "faster; sd at least twice; efficiency under 80 %",
    }
    polling_gains_speed: NotReproduced, Predicted {
        id: "motor-11", section: "9.4", claim: "High-rate and multi-rate run faster than et by", thesis: "139 and 136 RPM", tolerance: "Table 9-3's sd of each",
        note: "No Hall lag from 5° to 20° gives more than 85. The thesis ran et on another set-up, whose supply would have to be 0.08 V lower.",
    }
    slow_polling_gains_little: NotReproduced, Predicted {
        id: "motor-12", section: "9.4", claim: "Low-rate runs faster than high-rate by", thesis: "75 RPM", tolerance: "Table 9-3's sd of low-rate",
        note: "The inductance is assumed. With 0.2 mH for 0.147, and a lag of 13.5° to keep the current, it is 74. Only a data sheet could say.",
    }
    multi_rate_draws_more: NotReproduced, Predicted {
        id: "motor-13", section: "9.4", claim: "Multi-rate draws more current than high-rate by", thesis: "0.01 A", tolerance: "enough for them to round apart",
        note: "At a steady speed the two commutate at the same instants. The thesis's multi-rate would have to oversleep some edges, \
            or both currents be near 0.175 A and round apart.",
    }
    base_period: Corrected, Stated {
        id: "scheduler-1", section: "8.3.3", claim: "TTMPVRH's base period for ticks of 1.2 and 2 ms", thesis: "0.2 ms", tolerance: "0.4 ms exactly",
        note: "Erratum: the rule of section 8.3.1 gives 0.4 ms.",
    }
}

// Table 9-3.
const RPM: [f64; 4] = [20_148.0, 20_287.0, 20_362.0, 20_284.0];
const RPM_SD: [f64; 4] = [27.421, 28.861, 67.996, 30.543];
const CURRENTS_A: [f64; 4] = [0.16, 0.17, 0.53, 0.18];
const CURRENT_ROUNDING_A: f64 = 0.005;

fn each(lab: &Lab, recipe: &str, value: fn(&MotorRun) -> Option<f64>) -> Result<[f64; 4]> {
    let runs = lab.motor_runs(recipe)?;
    Ok(std::array::from_fn(|driver| value(&runs[driver]).unwrap_or(f64::NAN)))
}

fn mean_rpm(run: &MotorRun) -> Option<f64> {
    Some(run.rpm?.mean)
}

fn current(run: &MotorRun) -> Option<f64> {
    Some(run.averages.current_a)
}

/// Each driver is held at Table 9-3's speed, on the motor's rated supply.
fn each_at_its_speed(lab: &Lab, value: fn(&MotorRun) -> f64) -> Result<[f64; 4]> {
    let [a, b, c, d] = std::array::from_fn(|index| {
        let recipe = format!("{NO_LOAD} motor.supply_v=32 motor.speed_rpm={}", RPM[index]);
        lab.motor(&recipe, DRIVERS[index]).map(|recording| value(&recording.run))
    });
    Ok([a?, b?, c?, d?])
}

fn mean_speeds(lab: &Lab) -> Result<Measurement> {
    let rpm = each(lab, NO_LOAD, mean_rpm)?;
    Ok(Measurement(listed(&rpm, 0), all_near(rpm, RPM, RPM_SD)))
}

fn speed_deviations(lab: &Lab) -> Result<Measurement> {
    let sd = each(lab, NO_LOAD, |run| Some(run.rpm?.sd))?;
    Ok(Measurement(listed(&sd, 1), all_within(sd, RPM_SD, 0.082)))
}

fn speed_ranges(lab: &Lab) -> Result<Measurement> {
    let ranges = each(lab, NO_LOAD, |run| Some(run.rpm?.p2p))?;
    Ok(Measurement(listed(&ranges, 0), all_near(ranges, [90.0, 180.0, 330.0, 120.0], [30.0; 4])))
}

fn preemption_rates(lab: &Lab) -> Result<Measurement> {
    let rates = each_at_its_speed(lab, |run| run.averages.preemptions_per_s)?;
    Ok(Measurement(
        listed(&rates, 1),
        all_near(rates, [2014.8, 20_000.0, 4000.0, 5798.3], [2.7, 1e-6, 1e-6, 21.4]),
    ))
}

fn cpu_loads(lab: &Lab) -> Result<Measurement> {
    let loads = each_at_its_speed(lab, |run| run.averages.cpu_percent)?;
    Ok(Measurement(listed(&loads, 3), all_near(loads, [0.5, 16.0, 3.2, 5.45], [0.05, 0.5, 0.05, 0.016])))
}

fn currents(lab: &Lab) -> Result<Measurement> {
    let currents = each(lab, NO_LOAD, current)?;
    Ok(Measurement(listed(&currents, 3), all_near(currents, CURRENTS_A, [CURRENT_ROUNDING_A; 4])))
}

fn efficiencies(lab: &Lab) -> Result<Measurement> {
    let percents = each(lab, NO_LOAD, |run| run.relative_efficiency_percent)?;
    let thesis = [100.0, 94.77, 30.5, 89.49];
    let tolerances = std::array::from_fn(|driver| thesis[driver] * CURRENT_ROUNDING_A / CURRENTS_A[driver]);
    Ok(Measurement(listed(&percents, 1), all_near(percents, thesis, tolerances)))
}

fn start_from_rest(lab: &Lab) -> Result<Measurement> {
    let top_rpm = each(lab, NO_LOAD, mean_rpm)?[3];
    let start = |recipe| {
        let recording = lab.motor(recipe, Driver::MultiRate)?;
        let reaching = |share: f64| {
            recording
                .rows
                .iter()
                .find(|sample| sample.shaft_rpm >= share * top_rpm)
                .map_or(f64::INFINITY, |sample| 1e3 * sample.at.seconds())
        };
        Ok([reaching(0.63), reaching(0.95), recording.run.peak_phase_current_a])
    };
    let (capped, uncapped): ([f64; 3], [f64; 3]) =
        (start("motor-start-up")?, start("motor-start-up motor.longest_wait=1s")?);
    let holds = all_within(capped, [3.8, 11.4, 16.6], 0.1) && uncapped[1] > capped[1];
    Ok(Measurement(format!("{}; with no cap {}", listed(&capped, 1), listed(&uncapped, 1)), holds))
}

fn load_step(lab: &Lab) -> Result<Measurement> {
    const STEP: &str = "motor-no-load motor.duration=600ms motor.event=[{at='400ms',load_mnm=20}]";
    let falls = each(lab, STEP, |run| {
        Some(run.stages.first()?.averages.shaft_rpm - run.stages.get(1)?.averages.shaft_rpm)
    })?;
    let currents = each(lab, STEP, |run| Some(run.stages.get(1)?.averages.current_a))?;
    let holds = all_within(falls, [1780.0, 1763.0, 1713.0, 1762.0], 0.05)
        && all_within(currents, [1.63, 1.66, 2.04, 1.66], 0.05);
    Ok(Measurement(format!("{} RPM; {} A", listed(&falls, 0), listed(&currents, 2)), holds))
}

fn timing_alone(lab: &Lab) -> Result<Measurement> {
    const NO_LAG: &str = "motor-no-load motor.hall_lag_deg=0";
    let (rpm, sd) = (each(lab, NO_LAG, mean_rpm)?, each(lab, NO_LAG, |run| Some(run.rpm?.sd))?);
    let (gain, roughness, efficiency) =
        (rpm[2] - rpm[0], sd[2] / sd[0], each(lab, NO_LAG, |run| run.relative_efficiency_percent)?[2]);
    Ok(Measurement(
        format!("{gain:.0} RPM faster; {roughness:.1} times the sd; {efficiency:.0} %"),
        gain > 0.0 && roughness >= 2.0 && efficiency < 80.0,
    ))
}

fn polling_gains_speed(lab: &Lab) -> Result<Measurement> {
    let [et, high, _, multi] = each(lab, NO_LOAD, mean_rpm)?;
    Ok(Measurement(
        format!("{} RPM", listed(&[high - et, multi - et], 0)),
        all_near([high - et, multi - et], [RPM[1] - RPM[0], RPM[3] - RPM[0]], [RPM_SD[1], RPM_SD[3]]),
    ))
}

fn slow_polling_gains_little(lab: &Lab) -> Result<Measurement> {
    let [_, high, low, _] = each(lab, NO_LOAD, mean_rpm)?;
    Ok(Measurement(format!("{:.0} RPM", low - high), near(low - high, RPM[2] - RPM[1], RPM_SD[2])))
}

fn multi_rate_draws_more(lab: &Lab) -> Result<Measurement> {
    let [_, high, _, multi] = each(lab, NO_LOAD, current)?;
    Ok(Measurement(format!("{:.4} A", multi - high), (100.0 * multi).round() == (100.0 * high).round() + 1.0))
}

fn base_period(lab: &Lab) -> Result<Measurement> {
    let base = match &lab.resolve::<TaskStudy>("variable-rate-hybrid")?.1.schedules[0] {
        Schedule::Ticked(schedule) => schedule.base_period(),
        Schedule::Table(_) | Schedule::Priority(_) => Span::ZERO,
    };
    Ok(Measurement(base.to_string(), base == Span::MICROSECOND * 400))
}
