use crate::support::{Desk, assert_near, number, shared_json};

#[test]
fn the_mean_is_weighted_by_time() {
    let summary =
        Desk::new().write("log.csv", "time,rpm\n10,1000\n11,3000\n14,3000\n").json("profile log.csv");
    assert_eq!(
        ["samples", "duration_s", "rpm.min", "rpm.max", "rpm.mean"].map(|key| number(&summary, key)),
        [3., 4., 1e3, 3e3, 2750.]
    );
}

#[test]
fn the_built_in_cycle_is_the_ftp_75_scaled_to_the_engine() {
    let summary = Desk::new().json("profile ftp-75");
    // The EPA publishes 1874 s, 11.04 miles and a top speed of 56.7 mph.
    assert_eq!(
        [number(&summary, "duration_s"), number(&summary, "source.max"), number(&summary, "rpm.min")],
        [1874.0, 56.7, 850.0]
    );
    assert_near(number(&summary, "source.mean") * 1874.0 / 3600.0, 11.04, 0.005);
    assert_near(number(&summary, "rpm.max"), 6250.0, 5.0);
}

#[test]
fn real_logs_match_their_true_values() {
    let desk = Desk::new();
    for truth in shared_json("data/rpm-logs/truth.json").iter().flat_map(|files| files.as_array().unwrap()) {
        let command = format!("profile {{shared}}/data/rpm-logs/{}", truth["file"].as_str().unwrap());
        if truth["refuse"].is_string() {
            desk.refuses(&command, &["Time(s)", "Oxygen Sensor Voltage"]);
            continue;
        }
        let summary = desk.json(&command);
        assert_eq!(
            (&summary["speed_column"], &summary["samples"]),
            (&truth["rpm_column"], &truth["samples"])
        );
        for (ours, theirs) in [
            ("duration_s", "duration_s"),
            ("rpm.min", "min_rpm"),
            ("rpm.max", "max_rpm"),
            ("rpm.mean", "mean_rpm"),
        ] {
            assert_near(number(&summary, ours), number(truth, theirs), 0.01);
        }
    }
}

#[test]
fn published_cycles_match_their_true_values() {
    let desk = Desk::new();
    for truth in shared_json("data/cycles/truth.json").iter().flat_map(|files| files.as_array().unwrap()) {
        let mut command = format!("profile {{shared}}/data/cycles/{}", truth["file"].as_str().unwrap());
        if truth["file"] == "hwycol.txt" {
            desk.refuses(&command, &["states no unit", "--unit"]);
            command += " --unit mph";
        }
        let summary = desk.json(&command);
        assert_eq!((&summary["samples"], &summary["duration_s"]), (&truth["samples"], &truth["duration_s"]));
        for key in ["min", "max", "mean"] {
            assert_near(
                number(&summary[if truth["unit"] == "rpm" { "rpm" } else { "source" }], key),
                number(truth, key),
                0.001,
            );
        }
    }
}

#[test]
fn what_could_be_misread_is_read_rightly_or_refused() {
    let desk = Desk::new();
    for (text, phrase) in [
        ("Time (s),RPM,MAP\n0,900,40\n1,1,100,40\n", "more cells than there are headings"),
        ("Time (s),Tach,Output Speed (rpm)\n0,900,300\n1,901,300\n", "`Tach` states no unit"),
        ("Timestamp,RPM\n1700000000000,900\n1700000000100,901\n", "unlike seconds"),
        ("Timestamp,RPM\n45356.5,900\n45356.5000115741,901\n", "unlike seconds"),
    ] {
        desk.write("log.csv", text).refuses("profile log.csv", &[phrase]);
    }
    assert_near(number(&desk.json("profile log.csv --time-unit days"), "duration_s"), 1.0, 1e-4);
    desk.write("log.csv", "Time (h),RPM\n0,900\n0.01,901\n");
    assert_near(number(&desk.json("profile log.csv"), "duration_s"), 36.0, 1e-9);
}
