//! Chains of tasks, from a sensor to an actuator.

use serde_json::Value;

use crate::support::{Desk, EVERY_SCHEDULER, assert_near, items, number, shared_json, texts};

const LATENCIES: [[&str; 2]; 2] =
    [["reaction_us.max", "reaction_bound_us"], ["data_age_us.max", "data_age_bound_us"]];

const BRAKE: &str = "duration = '1s'\ntask = [\
    { name = 'sample', priority = 3, period = '5ms', wcet = '1ms' }, \
    { name = 'control', priority = 2, period = '10ms', wcet = '2ms' }, \
    { name = 'drive', priority = 1, period = '10ms', wcet = '1ms' }]\n\
    [[chain]]\nname = 'brake'\ntasks = ['sample', 'control', 'drive']";

fn brake(schedulers: &str) -> Desk {
    let desk = Desk::new();
    desk.task_set(&format!("{schedulers}\n{BRAKE}"));
    desk
}

/// For each chain of each run, its longest reaction and data age, each beside its bound.
fn latencies(desk: &Desk, arguments: &str) -> Vec<[[f64; 2]; 2]> {
    let (runs, analysis) = (desk.runs(arguments), desk.json(&format!("analyze {arguments}")));
    let chains = runs
        .iter()
        .zip(items(&analysis["runs"]))
        .flat_map(|(run, bounds)| items(&run["chains"]).iter().zip(items(&bounds["chains"])));
    chains
        .map(|(run, bounds)| LATENCIES.map(|[seen, bound]| [number(run, seen), number(bounds, bound)]))
        .collect()
}

#[test]
fn runs_and_bounds_are_e2e_evaluations_and_bounds_are_safe_when_jobs_run_short() {
    let Some(cases) = shared_json("oracles/chains.json") else { return };
    let desk = Desk::new();
    for case in items(cases.get("cases").unwrap_or(&cases)) {
        let chains =
            || items(&case["chains"]).iter().flat_map(|chain| ["implicit", "let"].map(|way| (chain, way)));
        let write = |bcet: &str| {
            let task = |task: &Value| {
                let times = ["period", "offset", "wcet", "deadline"]
                    .map(|key| format!("{key} = '{}us'\n", task[key]));
                format!(
                    "[[task]]\nname = {}\npriority = {}\n{bcet}{}",
                    task["name"],
                    task["priority"],
                    times.concat()
                )
            };
            let chain = |(index, (chain, way)): (usize, (&Value, &str))| {
                format!("[[chain]]\nname = 'c{index}'\ncommunication = '{way}'\ntasks = {}\n", chain["tasks"])
            };
            let lists: String =
                items(&case["tasks"]).iter().map(task).chain(chains().enumerate().map(chain)).collect();
            desk.task_set(&format!("duration = '20s'\nexecution = 'uniform'\nschedulers = ['fp']\n{lists}"));
        };
        write("");
        for (found, (chain, way)) in latencies(&desk, "s.toml").into_iter().zip(chains()) {
            for (values, name) in found.into_iter().zip(["mrt", "mrda"]) {
                values.into_iter().for_each(|value| assert_near(value, number(&chain[way], name), 1.0));
            }
        }
        write("bcet = '0us'\n");
        for (found, (chain, way)) in latencies(&desk, "s.toml").into_iter().zip(chains()) {
            assert!(found.iter().all(|[seen, bound]| seen <= bound), "{} {found:?}", case["id"]);
            assert!(
                found[0][1] <= number(chain, if way == "let" { "let.mrt" } else { "davare" }),
                "{}",
                case["id"]
            );
        }
    }
}

#[test]
fn every_scheduler_follows_a_chain_in_both_ways() {
    let desk = brake(EVERY_SCHEDULER);
    for [[reaction, reaction_bound], [age, age_bound]] in latencies(&desk, "s.toml") {
        assert_eq!([reaction, age], [reaction_bound, age_bound]);
        assert_eq!(reaction, age + 10_000.0);
    }
    assert_eq!(latencies(&desk, "s.toml --set schedulers=ttc"), [[[14_000.0; 2], [4000.0; 2]]]);
    for found in latencies(&desk, "s.toml --set chain.brake.communication=let") {
        assert_eq!(found, [[35_000.0; 2], [25_000.0; 2]]);
    }
}

#[test]
fn a_job_that_runs_short_can_lengthen_a_chain_and_the_bound_allows_for_it() {
    let desk = Desk::new();
    // If `work` is quick, `drive` reads just before `sample` writes.
    desk.task_set(
        "duration = '1s'\nschedulers = ['fp']\nchain = [{ name = 'c', tasks = ['sample', 'drive'] }]\ntask = [\
         { name = 'sample', priority = 3, period = '10ms', offset = '1ms', wcet = '1ms' }, \
         { name = 'work', priority = 2, period = '10ms', bcet = '100us', wcet = '2ms' }, \
         { name = 'drive', priority = 1, period = '10ms', wcet = '1ms' }]",
    );
    let [at_wcet, short] = ["wcet", "uniform"]
        .map(|execution| latencies(&desk, &format!("s.toml --set execution={execution}"))[0][1]);
    assert!(at_wcet[0] == 3000.0 && short[0] > 11_000.0 && short[1] == 13_000.0, "{at_wcet:?} {short:?}");
}

#[test]
fn a_chain_can_cross_phases() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '1s'\nschedulers = ['ttmpc']\nchain = [{ name = 'c', tasks = ['read', 'act'] }]\nphase = [\
         { name = 'sense', tick = '1ms', ticks = 4, task = [{ name = 'read', wcet = '100us' }] }, \
         { name = 'drive', tick = '2ms', ticks = 1, task = [{ name = 'act', wcet = '500us' }] }]",
    );
    assert_eq!(latencies(&desk, "s.toml"), [[[7500.0, 9600.0], [1500.0, 3600.0]]]);
}

#[test]
fn a_limit_on_a_chain_is_proved_refuted_gated_and_plotted() {
    let desk = brake("schedulers = ['ttc']\nallow_warnings = ['ignored-key']");
    let verdict = |limit: &str| {
        desk.json(&format!("analyze s.toml --set chain.brake.reaction_limit={limit}"))["runs"][0]["verdict"]
            .clone()
    };
    assert_eq!(["14ms", "13.999ms"].map(verdict), ["proved", "refuted"]);
    desk.prints("check s.toml --strict --set chain.brake.data_age_limit=4ms --baseline b.json --update");
    desk.fails(
        "check s.toml --set chain.brake.data_age_limit=3ms",
        &["chains.brake.data_age_us.max", "from the read at", "control for 2ms"],
    );
    desk.fails(
        "check s.toml --baseline b.json --set task.drive.wcet=0.5ms --set task.drive.offset=5ms",
        &["chains.brake.reaction_us.max (baseline)"],
    );
    assert_eq!(desk.warnings("s.toml --set chain.brake.reaction_limit=10ms")[0], "latency");

    desk.task_set(&format!(
        "schedulers = ['ttc']\n{BRAKE}\n[[limit]]\nchain = 'brake'\nmetric = 'reaction_us.max'\nmax = 13000"
    ));
    desk.fails("check s.toml", &["it is 14000, and must be at most 13000"]);
    assert_eq!(desk.json("analyze s.toml")["runs"][0]["verdict"], "refuted");
    desk.refuses("check s.toml --set limit.0.chain=break", &["names a chain", "`brake`"]);
    desk.prints("run s.toml --out o");
    assert!(texts(&desk.read("o/chain-latencies.svg")).contains(&"brake, ttc".into()));
    desk.prints("sweep s.toml --vary task.control.wcet=1ms,2ms --plot chains.brake.reaction_us.max --out w");
    assert!(desk.read("w/sweep.csv").contains(",13000,"));
}

#[test]
fn a_chain_that_stops_breaks_its_limit() {
    let desk = brake("schedulers = ['fp']\nevent = [{ at = '100ms', task = 'control', overrun = '1h' }]");
    let run = &desk.runs("s.toml --set chain.brake.reaction_limit=20ms")[0];
    assert_eq!(
        (number(run, "chains.0.reaction_us.max"), &run["chains"][0]["holds"]),
        (910_000.0, &false.into())
    );
}

#[test]
fn a_sporadic_task_needs_a_longest_gap_to_bound_its_chain() {
    let desk = brake("schedulers = ['fp']");
    let arguments = "analyze s.toml --set task.sample.sporadic=true --set chain.brake.reaction_limit=30ms";
    let run = &desk.json(arguments)["runs"][0];
    assert!(run["chains"][0]["reaction_bound_us"].is_null() && run["verdict"] == "unknown", "{run}");
    assert_eq!(
        desk.json(&format!("{arguments} --set task.sample.longest_gap=6ms"))["runs"][0]["verdict"],
        "proved"
    );
}

#[test]
fn a_chain_that_cannot_be_followed_is_refused() {
    let desk = brake("schedulers = ['fp']");
    desk.refuses(
        "run s.toml --set chain.brake.tasks=sample,contrl",
        &["`contrl`", "unknown task", "`control`"],
    );
    desk.refuses("run s.toml --set chain.brake.tasks=[]", &["is empty"]);
    desk.refuses("run s.toml --set chain.brake.communication=explicit", &["implicit", "let"]);
}

#[test]
fn a_slow_task_can_read_a_very_fast_one() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '6s'\nschedulers = ['rm']\nchain = [{ name = 'c', tasks = ['adc', 'filter', 'send'] }]\ntask = [\
         { name = 'adc', rate = '100kHz', wcet = '1us' }, { name = 'send', period = '1s', wcet = '10us' }, \
         { name = 'filter', period = '1s', wcet = '700ms' }]",
    );
    assert_eq!(latencies(&desk, "s.toml"), [[[2_000_002.0; 2], [1_000_002.0; 2]]]);
    let chains: String =
        (0..50).map(|index| format!("{{ name = 'c{index}', tasks = ['adc', 'filter', 'send'] }},")).collect();
    desk.write("s.toml", desk.read("s.toml").replace("chain = [", &format!("chain = [{chains}")));
    assert!(desk.warnings("s.toml --set duration=1s").contains(&"not-measured".into()));
}
