use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::support::{Desk, texts};

const SHORT: &str = "run engine-basic --set engine.cycles=50";

/// Returns once it is writing to `out`.
fn start_long_run(desk: &Desk) -> Child {
    let arguments = "run engine-basic --set engine.rpm=3000 --set engine.cycles=50000000 --out out";
    let mut long = desk.command(arguments).spawn().unwrap();
    while !desk.path("out/.flextt-staging/files/et/cycles.csv").exists() {
        assert!(long.try_wait().unwrap().is_none());
        sleep(Duration::from_millis(5));
    }
    long
}

#[test]
fn two_runs_give_the_same_bytes() {
    let desk = Desk::new();
    for out in ["a", "deeper/b"] {
        desk.prints(&format!(
            "run engine-basic --set core.case=random --set engine.faults.glitches_per_s=9 --out {out}"
        ));
    }
    assert!(desk.files("a") == desk.files("deeper/b"));
}

#[test]
fn summary_only_writes_nothing() {
    let desk = Desk::new();
    desk.prints(&format!("{SHORT} --summary-only"));
    assert!(std::fs::read_dir(desk.path("")).unwrap().next().is_none());
}

#[test]
fn only_our_own_files_are_replaced_or_removed() {
    let desk = Desk::new();
    desk.prints(&format!("{SHORT} --out out"));
    desk.write("out/static-tt/notes.txt", "mine");
    desk.prints(&format!("{SHORT} --out out --set engine.architectures=et"));
    assert!(!desk.path("out/flexible-tt").exists() && !desk.path("out/static-tt/cycles.csv").exists());
    assert_eq!(desk.read("out/static-tt/notes.txt"), "mine");

    desk.write("other/summary.json", "mine")
        .refuses(&format!("{SHORT} --out other"), &["summary.json: flextt did not write this"]);
    assert_eq!(
        desk.files("other").into_iter().collect::<Vec<_>>(),
        [("summary.json".into(), b"mine".into())]
    );
    desk.refuses(&format!("{SHORT} --out other/summary.json"), &["cannot be written"]);
}

#[test]
fn a_failed_or_killed_run_leaves_earlier_results_whole() {
    let desk = Desk::new();
    desk.prints(&format!("{SHORT} --out out"));
    let before = desk.files("out");
    desk.write("empty.toml", "").exits(2, &format!("{SHORT} --out out --set core.costs=empty.toml"));
    assert!(desk.files("out") == before);

    let mut long = start_long_run(&desk);
    let rival = desk.command(&format!("{SHORT} --out out")).output().unwrap();
    long.kill().and_then(|()| long.wait()).unwrap();
    assert!(String::from_utf8_lossy(&rival.stderr).contains("another flextt is writing here"));
    let after = desk.files("out");
    assert!(before.iter().all(|(name, bytes)| after[name] == *bytes));

    desk.prints(&format!("{SHORT} --out out"));
    assert!(desk.files("out") == before);
}

#[test]
fn a_closed_pipe_is_a_quiet_end() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Desk::new().command("list").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &[][..]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_message() {
    let output =
        Desk::new().command("list").stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("No space left"));
}

#[test]
fn a_user_s_names_stay_text_and_stay_in_the_folder() {
    let desk = Desk::new();
    let names = ["<script>", "a&b", "=1+1", "../x", "$end \"]]>"];
    let tasks = names.map(|name| serde_json::json!({"name": name, "period": "4ms", "wcet": "1ms"}));
    let scenario = serde_json::json!({"kind": "tasks", "duration": "40ms", "schedulers": ["rm"], "task": tasks, "limit": [{"metric": "response_us.max", "max": 1}]});
    desk.write("in/<script>.json", scenario.to_string());
    desk.prints("run in/<script>.json --trace vcd --trace perfetto");
    desk.prints("sweep in/<script>.json --vary description=<script>,=1+1,../x");
    desk.exits(1, "check in/<script>.json --junit results/j.xml --markdown results/m.md");

    let files = desk.files("");
    assert!(files.keys().all(|name| name.starts_with("in/") || name.starts_with("results/")));
    for (name, text) in files.iter().filter_map(|(name, bytes)| Some((name, str::from_utf8(bytes).ok()?))) {
        match name.rsplit('.').next().unwrap() {
            "html" | "md" => assert!(!text.contains("<script") && text.contains("script"), "{name}"),
            "svg" | "xml" => assert!(
                roxmltree::Document::parse(text)
                    .unwrap()
                    .descendants()
                    .all(|node| !node.has_tag_name("script"))
            ),
            "csv" => {
                assert!(text.contains("'=1+1") && !text.contains("\n=") && !text.contains(",="), "{name}")
            }
            "json" => _ = serde_json::from_str::<serde_json::Value>(text).unwrap(),
            "vcd" => assert_eq!(
                text.matches("$var wire").count(),
                text.lines().filter(|line| line.starts_with("$var") && line.split(' ').count() == 6).count()
            ),
            _ => {}
        }
    }
    assert!(desk.read("results/runs/_script_/gantt.svg").contains("a&amp;b"));
}

#[test]
fn every_command_has_an_example_and_completions() {
    let desk = Desk::new();
    let script = desk.prints("completions bash");
    for command in desk.commands() {
        assert!(
            desk.prints(&format!("{command} --help")).contains(&format!("Example:\n  flextt {command}"))
                && script.contains(&command)
        );
    }
}

#[test]
fn one_command_leaves_anothers_files_alone() {
    let desk = Desk::new();
    desk.prints("figures table-7-1 --out o");
    desk.prints("run table-5-1 --out o");
    desk.prints("run hybrid --out o");
    let files = desk.files("o");
    assert!(files.contains_key("table-7-1.csv") && !files.contains_key("table/jobs.csv"));
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_the_folder_as_it_was() {
    let desk = Desk::new();
    desk.prints(&format!("{SHORT} --out out"));
    let before = desk.files("out");
    for (name, number) in [("-INT", 2), ("-TERM", 15)] {
        let mut long = start_long_run(&desk);
        let kill = format!("kill {name} {}", long.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(std::os::unix::process::ExitStatusExt::signal(&long.wait().unwrap()), Some(number));
        assert!(desk.files("out") == before && !desk.path("out/.flextt-staging").exists());
    }
}

#[test]
fn the_next_run_undoes_a_swap_that_was_killed() {
    let desk = Desk::new();
    desk.prints(&format!("{SHORT} --out out"));
    let before = desk.files("out");
    for name in ["summary.json", "et/cycles.csv"] {
        desk.write(&format!("out/.flextt-staging/old/{name}"), &before[name]);
    }
    std::fs::remove_file(desk.path("out/summary.json")).unwrap();
    desk.write("out/et/cycles.csv", "new").write("out/.flextt-staging/files/summary.json", "new");
    desk.write("out/.flextt-staging/incoming", "run et/cycles.csv\nrun summary.json\n");
    desk.write("empty.toml", "").exits(2, &format!("{SHORT} --out out --set core.costs=empty.toml"));
    assert!(desk.files("out") == before);
}

#[test]
fn runaway_output_is_refused_and_the_old_result_stays() {
    let desk = Desk::new();
    desk.prints("run hybrid --out out");
    let before = desk.files("out");
    for run in [
        "hybrid --set duration=168h",
        "engine-basic --set engine.rpm=20000 --set engine.cycles=300000000",
        "motor-no-load --set motor.duration=1h --set motor.sample_period=1us",
    ] {
        desk.refuses(
            &format!("run {run} --out out"),
            &["rows", "limit is 20 GB", "--summary-only", "--max-gb"],
        );
    }
    desk.refuses("run engine-drive-cycle --trace perfetto --max-gb 0.1 --out out", &["traces", "--window"]);
    assert!(desk.files("out") == before);
}

#[test]
fn the_size_that_is_expected_is_near_the_true_one() {
    let (desk, run) = (Desk::new(), "run hybrid --set duration=12s --set schedulers=ttc,rm --out out");
    for (flags, file) in [("", "jobs.csv"), ("--trace vcd", "trace.vcd"), ("--trace perfetto", "trace.json")]
    {
        desk.prints(&format!("{run} {flags}"));
        let files = desk.files("out").into_iter().filter(|(name, _)| name.ends_with(file));
        let gb = files.map(|(_, bytes)| bytes.len() as f64 / 1e9).sum::<f64>();
        desk.prints(&format!("{run} {flags} --max-gb {}", 1.5 * gb));
        desk.refuses(
            &format!("{run} {flags} --max-gb {}", gb / 1.5),
            &[if flags.is_empty() { "rows" } else { "traces" }],
        );
    }
}

#[test]
fn plots_of_many_tasks_show_those_that_miss_and_say_what_they_leave_out() {
    let task = |name: &str, deadline| {
        format!("{{name='{name}', period='10ms', wcet='100us', deadline='{deadline}'}}")
    };
    let tasks: Vec<_> =
        (0..40).map(|index| task(&format!("t{index}"), "10ms")).chain([task("late", "2ms")]).collect();
    let desk = Desk::new();
    desk.write(
        "s.toml",
        format!("kind='tasks'\nduration='20ms'\nschedulers=['ttc']\ntask=[{}]", tasks.join(",")),
    );
    desk.prints("run s.toml --out o");
    let [responses, gantt] =
        ["response-times", "gantt"].map(|name| texts(&desk.read(&format!("o/{name}.svg"))));
    assert!(responses[0].ends_with("20 of 41 tasks, those that miss first"));
    assert_eq!(responses.iter().rfind(|text| text.ends_with(", ttc")).unwrap(), "late, ttc");
    assert!(gantt.contains(&"late".to_owned()) && gantt.iter().any(|text| text.contains("24 of")));
}

#[test]
fn runs_on_many_threads_give_the_bytes_of_one() {
    let desk = Desk::new();
    for scenario in ["hybrid --trace vcd,btf", "engine-start --set engine.cycles=200", "motor-start-up"] {
        let [one, many] = ["1", "5"].map(|threads| {
            let output =
                desk.command(&format!("run {scenario} --out o")).env("RAYON_NUM_THREADS", threads).output();
            assert!(output.as_ref().unwrap().status.success(), "{output:?}");
            (output.unwrap().stdout, desk.files("o"))
        });
        assert!(one == many, "{scenario}");
    }
}

#[test]
fn folders_of_results_differ_in_more_than_case() {
    let desk = Desk::new();
    for path in ["a/Pump", "b/pump"] {
        desk.write(&format!("{path}.toml"), include_str!("../../scenarios/table-5-1.toml"));
        desk.prints(&format!("run {path}.toml"));
    }
    let files = desk.files("results/runs");
    assert!(files.contains_key("Pump/summary.json") && files.contains_key("pump.2/summary.json"));
}
