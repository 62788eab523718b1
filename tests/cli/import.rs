use serde_json::Value;

use crate::support::{Desk, assert_near, number, shared_json};

const OLD_MODEL: &str = include_str!("../models/0.7.2.amxmi");
const NEW_MODEL: &str = include_str!("../models/3.0.0.amxmi");

/// What an import wrote and printed.
pub struct Imported {
    pub desk: Desk,
    pub text: String,
    pub printed: String,
    pub warnings: String,
}

impl Imported {
    #[track_caller]
    pub fn by(desk: Desk, arguments: &str) -> Self {
        let output = desk.exits(0, &format!("import {arguments} --out s.toml"));
        let [printed, warnings] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(warnings.lines().all(|line| line.starts_with("warning: ")), "{warnings}");
        Self { text: desk.read("s.toml"), desk, printed, warnings }
    }

    #[track_caller]
    pub fn of(contents: impl AsRef<[u8]>, flags: &str) -> Self {
        let desk = Desk::new();
        desk.write("file", contents);
        Self::by(desk, &format!("file {flags}"))
    }

    /// A line for each `[[task]]` and `[[chain]]`, as in `name=a period=1ms`.
    pub fn entries(&self) -> Vec<String> {
        let line =
            |entry: &str| entry.lines().skip(1).collect::<Vec<_>>().join(" ").trim().replace(" = ", "=");
        self.text.split("\n[[").skip(1).map(|entry| line(entry).replace('"', "")).collect()
    }

    /// In nanoseconds.
    #[track_caller]
    pub fn time(&self, task: &str, key: &str) -> f64 {
        let entry = self.entries().into_iter().find(|entry| entry.starts_with(&format!("name={task} ")));
        let entry = entry.unwrap_or_else(|| panic!("no {task} in {}", self.text));
        let value = |key: &str| entry.split(' ').find_map(|word| word.strip_prefix(&format!("{key}=")));
        let value = value(key).or(value("wcet").filter(|_| key == "bcet")).unwrap();
        let mut units = [("ns", 1.0), ("us", 1e3), ("ms", 1e6), ("s", 1e9)].into_iter();
        units
            .find_map(|(unit, ns)| Some((value.strip_suffix(unit)?.parse::<f64>().ok()? * ns).round()))
            .unwrap()
    }
}

#[track_caller]
pub fn refuses(contents: impl AsRef<[u8]>, flags: &str, phrases: &[&str]) {
    let desk = Desk::new();
    desk.write("file", contents).refuses(&format!("import file {flags} --out s.toml"), phrases);
    assert_eq!(desk.files("").len(), 1);
}

#[test]
fn a_table_reads_alike_however_it_was_saved() {
    let plain = "Task,Period (ms),WCET (us)\nread adc,2.5,120\nµ,1000,1250.5\n";
    let utf16: Vec<_> = format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [
        plain.as_bytes(),
        &utf16,
        "\u{feff}Timing, rev 3;;\r\n;;\r\nwcet_us;Name;T [ms]\r\n120;read adc;2,5\r\n;;\r\n1.250,5;µ;1.000\r\n".as_bytes(),
        "Function\tInterval\tMax time\nread adc\t2500 us\t0.12ms\nµ\t1 s\t1250.5 µs\n".as_bytes(),
        "\"Task\",\"Period\",\"Execution time\"\n,[ms],[us]\n\"read adc\",2.5,120\nµ,\"1,000\",\"1,250.5\"\n".as_bytes(),
        "Task|Rate (ms)|Budget/us\nread adc|2.5|120\nTask|Rate (ms)|Budget/us\nµ|1000|1250.5".as_bytes(),
    ] {
        let imported = Imported::of(saved, "");
        assert_eq!(imported.entries(), ["name=read adc period=2.5ms wcet=120us", "name=µ period=1s wcet=1.2505ms"]);
        assert_eq!(imported.warnings, "");
    }
}

#[test]
fn every_column_is_used_or_named() {
    let table = "Prio,Name,Owner,Freq,BCET us,WCET us,Avg us,Offset ms,Deadline ms,Jitter us\n\
        2,a,ann,1.1 kHz,0,40,30,0,0.5,5\nSlow ones\n# see, the, wiki, too\n1,b,bob,3Hz,,900,800,1,,\n,Total,,,,940\n";
    let imported = Imported::of(table, "");
    let expected = [
        "name=a rate=1100Hz jitter=5us bcet=0s wcet=40us deadline=500us priority=2",
        "name=b rate=3Hz offset=1ms wcet=900us priority=1",
    ];
    assert_eq!(imported.entries(), expected);
    for said in [&imported.text, &imported.printed] {
        assert!(said.contains("Left out: these columns: `Avg us`, `Owner`."), "{said}");
    }
    assert!(imported.warnings.contains("`Slow ones`, `Total`"), "{}", imported.warnings);
    let runs = imported.desk.runs("s.toml");
    assert!(runs[0]["name"] == "fp" && runs[1]["name"] == "rm" && runs[1]["holds"] == true);
}

#[test]
fn priorities_that_run_the_other_way_are_turned_or_doubted() {
    let table = |heading| format!("name,period ms,wcet ms,{heading}\nfast,1,0.1,1\nslow,9,1,2\n");
    assert!(Imported::of(table("Priority"), "").warnings.contains("1 = highest"));
    let turned = Imported::of(table("Priority (1 = highest)"), "");
    assert!(turned.warnings.is_empty() && turned.entries()[1].ends_with("priority=-2"));
}

#[test]
fn the_right_column_is_taken_among_likely_ones() {
    for table in [
        "Task,Period (ms),Exec time (us),WCET incl. margin (us)\na,1,100,600",
        "Task,Period (ms),Exec time typ (us),Peak (us)\na,1,100,600",
        "File name,Task,Period 1 (ms),Task's WCET (us)\nx.c,a,1,600",
        "Task,Period (ms),Execution time (us),\n,,typical,worst\na,1,100,600",
        "Task,Period,Execution time (us),,\n,ms,min,avg,max\na,1,600,600,600",
    ] {
        assert_eq!(Imported::of(table, "").entries(), ["name=a period=1ms wcet=600us"], "{table}");
    }
    refuses("Task,Interval (ms),Watchdog period (ms),WCET (us)\na,1,9,1", "", &["seem to hold the same"]);
    assert!(
        Imported::of("Task,Period (ms),C (us),Worst seen (us)\na,1,1,9", "")
            .warnings
            .contains("`Worst seen (us)`")
    );
}

#[test]
fn a_heading_can_state_the_clock_but_not_scale_its_unit() {
    let imported = Imported::of("Task,Period (ms),WCET (cycles @ 168 MHz)\na,1,6000", "");
    assert!(imported.text.contains("core.clock = \"168MHz\"") && imported.warnings.is_empty());
    for headings in [
        "Period (ticks of 2.5 ms),WCET (us)",
        "Period (x10 ms),WCET (us)",
        "Period (ms),WCET (0.1 us)",
        "Period (ms),WCET (k cycles)",
    ] {
        refuses(format!("Task,{headings}\na,1,6"), "", &["file:2:", "a multiple of its heading's unit"]);
    }
    refuses("Task,Period (ms),Task's WCET\na,10000,1", "", &["has no unit"]);
}

#[test]
fn a_table_with_cores_gives_one_or_all() {
    let table = "name,core,period ms,wcet ms\na,0,1,0.1\nb,1,2,0.1\n";
    assert_eq!(Imported::of(table, "--core 1").entries(), ["name=b period=2ms wcet=100us"]);
    assert!(Imported::of(table, "").warnings.contains("--core: `0`, `1`"));
    refuses(table, "--core 2", &["`2`", "`0`, `1`"]);
}

#[test]
fn the_run_is_whole_hyperperiods_unless_that_is_slow() {
    for (periods, duration) in
        [(["4ms", "6ms"], "60ms"), (["3Hz", "2Hz"], "5s"), (["101us", "9.973s"], "50s")]
    {
        let imported =
            Imported::of(format!("name,period,wcet\na,{},1us\nb,{},1us\n", periods[0], periods[1]), "");
        assert!(imported.text.contains(&format!("duration = \"{duration}\"")), "{}", imported.text);
    }
}

#[test]
fn a_bad_table_is_refused_at_its_line() {
    for (rows, phrases) in [
        ("a,10,", &["file:2:", "`a` has no execution time"][..]),
        ("a,ten,1", &["file:2:", "`ten` in column `period_ms` is not a number"]),
        ("a,-1,1", &["file:2:", "negative"]),
        ("a,1e30,1", &["file:2:", "7 days"]),
        ("a,10,3 ticks", &["file:2:", "unknown unit"]),
        ("a,10,0,5", &["file:2:", "more numbers than there are headings"]),
        ("a,10,1\nb,0,1", &["file:3:", "in the task `b`, `period`"]),
        ("a,10,1\na,20,1", &["file:3:", "duplicate"]),
        ("", &["no tasks"]),
        (&"a,10,1\n".repeat(10_001), &["file:10002:", "over 10000 tasks"]),
    ] {
        refuses(format!("name,period_ms,wcet_ms\n{rows}"), "", phrases);
    }
    refuses("name,period,wcet\na,10,1", "", &["file:2:", "has no unit", "Period (ms)"]);
    refuses("name,period_ms\na,10", "", &["file:1:", "no column holds an execution time"]);
    refuses("name,period_ms,wcet_us,WCET (ms)\na,10,1,1", "", &["`wcet_us` and `WCET (ms)`"]);
    refuses("time,rpm\n0,800", "", &["no row has a task table's headings"]);
    refuses("", "", &["empty"]);
    refuses(b"PK\x03\x04[Content_Types].xml", "", &["Excel", "CSV"]);
}

#[test]
fn a_number_that_reads_two_ways_needs_its_mark() {
    let table = "name;period_ms;wcet_us\na;1,250;7";
    refuses(table, "", &["file:2:", "--decimal"]);
    assert_eq!(Imported::of(table, "--decimal comma").time("a", "period"), 1.25e6);
}

#[test]
fn only_an_unedited_scenario_is_replaced() {
    let Imported { desk, text, .. } = Imported::of("name,period_ms,wcet_ms\na,10,1", "");
    desk.write("file", "name,period_ms,wcet_ms\nb,10,1").prints("import file --out s.toml");
    assert!(desk.read("s.toml").contains("\"b\""));
    for edited in [text.replace("10ms", "20ms"), format!("# mine\n{text}"), "kind = \"tasks\"".into()] {
        desk.write("s.toml", &edited).refuses("import file --out s.toml", &["s.toml:", "edited"]);
        assert_eq!(desk.read("s.toml"), edited);
    }
    desk.refuses("import file --out file", &["will not be replaced"]);
    assert_eq!(desk.files("").len(), 2);
}

#[test]
fn an_old_model_gives_cycles_a_clock_and_a_lock_for_its_cooperative_tasks() {
    let imported = Imported::of(OLD_MODEL, "");
    let expected = [
        "name=fast period=2ms wcet=10000 cycles priority=9 sections=[{ lock=cooperative, length=10000 cycles }]",
        "name=slow sporadic=true period=5ms longest_gap=7ms bcet=25000 cycles wcet=50000 cycles priority=2 \
            sections=[{ lock=cooperative, length=30000 cycles }]",
        "name=through tasks=[fast, slow]",
    ];
    assert_eq!(imported.entries(), expected);
    assert!(imported.text.contains("schedulers = [\"fp\"]\ncore.clock = \"100MHz\""));
    // Its own 100 us, after the 300 us of the other's longest runnable.
    assert_near(
        number(&imported.desk.json("analyze s.toml"), "runs.0.tasks.0.response_bound_us"),
        400.0,
        0.1,
    );
}

#[test]
fn a_new_model_gives_one_core_and_names_what_it_leaves() {
    let imported = Imported::of(NEW_MODEL, "--core A");
    let expected = [
        "name=can interrupt=true sporadic=true period=200us longest_gap=900us wcet=500 cycles priority=1",
        "name=control period=1ms offset=250us jitter=10us bcet=700 cycles wcet=4000 cycles deadline=800us priority=7",
        "name=log period=4ms offset=250us jitter=10us wcet=2000 cycles priority=3 preemptible=false",
        "name=near tasks=[control, log] data_age_limit=9ms",
    ];
    assert_eq!(imported.entries(), expected);
    assert!(["`render`", "`far`", "`LabelAccess`", "`B`"].iter().all(|name| imported.printed.contains(name)));
    assert!(["`boot`", "`control`", "`log`"].iter().all(|name| imported.warnings.contains(name)));
    assert_eq!(imported.desk.runs("s.toml")[0]["holds"], true);
    assert!(Imported::of(NEW_MODEL, "--core B").entries()[0].contains("wcet=9000 cycles"));
}

#[test]
fn a_servers_time_counts_and_so_does_a_cooperative_tasks_own() {
    let served =
        NEW_MODEL.replace("am:RunnableCall\" runnable=", "am:SynchronousServerCall\" serverRunnable=");
    assert_ne!(served, NEW_MODEL);
    assert_eq!(
        Imported::of(served, "--core A").entries()[..3],
        Imported::of(NEW_MODEL, "--core A").entries()[..3]
    );
    let more = "am:RunnableCall\" runnable=\"_f1";
    let cooperative = NEW_MODEL.replace("\"preemptive\"", "\"cooperative\"").replace("am:WaitEvent", more);
    let control = &Imported::of(cooperative, "--core A").entries()[1];
    assert!(control.contains("wcet=8000 cycles") && control.contains("length=4700 cycles"), "{control}");
}

#[test]
fn a_bad_model_is_refused_at_its_element() {
    refuses(NEW_MODEL, "", &["2 cores", "--core: `A`, `B`"]);
    refuses(NEW_MODEL, "--core G", &["GPU"]);
    refuses(NEW_MODEL, "--core C", &["`C`", "`A`, `B`"]);
    refuses("<simulation/>", "", &["not an AMALTHEA model", "SimSo"]);
    let calls_itself = "<items xsi:type=\"am:RunnableCall\" runnable=\"_f1\"/>";
    for (good, bad, phrases) in [
        ("3.0.0", "9.0.0", ["file:2:", "version `9.0.0`"]),
        ("</swModel>", "", ["file:", "not valid XML"]),
        ("xmi:id=\"_f1\"", "", ["file:12:", "`_f1`, which is not in this file"]),
        ("<items xsi:type=\"am:LabelAccess\"/>", calls_itself, ["file:3", "calls itself"]),
        ("value=\"500\"", "value=\"many\"", ["file:6:", "not a number"]),
        ("Constant\" value=\"500\"", "Statistics\" average=\"500\"", ["file:6:", "no upper bound"]),
        ("value=\"500\"", "value=\"-1\"", ["file:6:", "negative"]),
        ("value=\"1\" unit=\"ms\"", "value=\"1\"", ["<recurrence>", "no unit"]),
        ("value=\"1\" unit=\"ms\"", "unit=\"ms\"", ["file:9:", "in the task `control`, `period`"]),
    ] {
        refuses(NEW_MODEL.replace(good, bad), "--core A", &phrases);
    }
}

#[test]
fn the_library_imports_what_the_command_does() {
    let imported = Imported::of(OLD_MODEL, "");
    let (scenario, notes) =
        flextt::Scenario::import(imported.desk.path("file"), None, &["core.clock=50MHz"]).unwrap();
    let from_file = &imported.desk.runs("s.toml --set core.clock=50MHz")[0];
    assert_eq!(scenario.run().unwrap().number("fp", "cpu_percent"), from_file["cpu_percent"].as_f64());
    assert!(!notes.is_empty() && notes.iter().all(|note| imported.printed.contains(note)));
}

#[test]
fn real_task_tables_run_under_rm() {
    let Some(_) = shared_json("data/amalthea/bbw/truth.json") else { return };
    for (table, count) in [("arducopter-2015", 34), ("arducopter-4", 49), ("betaflight", 20), ("rosace", 11)]
    {
        let imported = Imported::by(Desk::new(), &format!("{{shared}}/data/task-tables/{table}.csv"));
        let run = &imported.desk.runs("s.toml")[0];
        let tasks = run["tasks"].as_array().unwrap();
        assert!(run["name"] == "rm" && tasks.iter().all(|task| number(task, "completed") > 0.0), "{table}");
        assert_eq!((tasks.len(), imported.warnings.as_str()), (count, ""));
    }
}

/// The import of each of a real model's CPUs.
fn cores_of(model: &str, truth: &Value) -> Vec<Imported> {
    let file = format!("{{shared}}/data/amalthea/{model}/{}", truth["source"]["file"].as_str().unwrap());
    let cpus =
        truth["cores"].as_object().unwrap().iter().filter(|(_, core)| !core["wcet_utilisation"].is_null());
    cpus.map(|(core, _)| Imported::by(Desk::new(), &format!("{file} --core {core}"))).collect()
}

#[test]
fn real_models_give_their_known_responses() {
    for (model, clock) in [("bbw", "200MHz"), ("waters2017", "300MHz")] {
        let Some(truth) = shared_json(&format!("data/amalthea/{model}/truth.json")) else { return };
        let mut responses = truth["computed"]["response_us"][clock].as_object().unwrap().clone();
        for imported in cores_of(model, &truth) {
            let analysis = imported.desk.json(&format!("analyze s.toml --set core.clock={clock}"));
            for task in analysis["runs"][0]["tasks"].as_array().unwrap() {
                let known = responses.remove(task["name"].as_str().unwrap()).unwrap();
                assert_near(number(task, "response_bound_us"), known.as_f64().unwrap(), 0.01);
            }
        }
        assert!(responses.is_empty(), "{responses:?}");
    }
}

#[test]
fn every_cpu_of_a_model_with_a_gpu_runs() {
    let Some(truth) = shared_json("data/amalthea/waters2019/truth.json") else { return };
    let mut entries = Vec::new();
    for imported in cores_of("waters2019", &truth) {
        assert!(imported.printed.contains("GPU or an accelerator: `Detection`, `SFM`"));
        assert!(number(&imported.desk.runs("s.toml")[0], "cpu_percent") > 0.0);
        entries.extend(imported.entries());
    }
    for task in truth["tasks"].as_array().unwrap().iter().filter(|task| task["cores"][0] != "GP10B") {
        let name = format!("name={} ", task["name"].as_str().unwrap());
        let entry = entries.iter().find(|entry| entry.starts_with(&name)).unwrap();
        assert!(entry.contains(&format!("wcet={} cycles", task["wcet_ticks"])), "{entry}");
    }
}
