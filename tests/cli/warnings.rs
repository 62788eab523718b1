//! Each way in which a run can look well because nothing was measured.

use crate::support::Desk;

/// Each case is some flags, and the code that they add to a scenario that has no warning.
#[track_caller]
fn assert_codes(scenario: &str, cases: &[(&str, &str)]) {
    let desk = Desk::new();
    assert_eq!(desk.write("s.toml", scenario).warnings("s.toml"), [""; 0]);
    for &(changes, code) in cases {
        let flags: String = changes.split(' ').map(|change| format!(" --set {change}")).collect();
        let codes = desk.warnings(&format!("s.toml{flags}"));
        assert!(
            codes.iter().any(|own| own == code) || (code.is_empty() && codes.is_empty()),
            "{changes}: {codes:?}"
        );
    }
}

#[test]
fn a_task_set_warns_of_what_never_happened() {
    let phases = "phase = [{ name='p', tick='2ms', ticks=1, task=[{ name='a', wcet='1ms' }] }, \
                           { name='q', tick='2ms', ticks=1, task=[{ name='a', wcet='1ms' }] }]";
    assert_codes(
        &format!("kind = 'tasks'\nduration = '1s'\nschedulers = ['ttmpc']\n{phases}"),
        &[
            ("phase.p.ticks=0", "never-ran"),
            ("phase.p.next=p", "never-ran"),
            ("phase.p.ticks=0 event=[{at='10ms',force_phase='q'}]", ""),
        ],
    );
    assert_codes(
        "kind = 'tasks'\nduration = '1s'\nschedulers = ['rm']\ntask = [{ name='a', period='100ms', wcet='1ms' }]",
        &[
            ("task.a.offset=2s", "never-ran"),
            ("event=[{at='1s',task='a',period='1ms'}]", "after-end"),
            ("event=[{at='950ms',task='a',overrun='1ms'}]", "after-end"),
            ("event=[{at='850ms',task='a',overrun='1ms'}]", ""),
            ("limit=[{metric='overhead_cpu_percent',max=1}]", "not-measured"),
            ("limit=[{metric='overhead_cpu_percent',max=1}] core.costs=measured", ""),
            ("limit=[{metric='transient_overloads',max=0}]", "not-measured"),
            ("limit=[{metric='transient_overloads',max=0}] schedulers=rm,ttc", ""),
        ],
    );
}

#[test]
fn an_engine_warns_of_faults_that_never_came_and_of_too_few_syncs() {
    assert_codes(
        "kind = 'engine'\nengine = { architectures = ['et'], rpm = 3000, cycles = 100 }",
        &[
            ("engine.faults.lost_teeth=0.5s,1.1s", "after-end"),
            ("engine.faults.extra_teeth=2s", "after-end"),
            ("engine.faults.dropouts=[{at='2s',length='1s'}]", "after-end"),
            ("engine.faults.stalls=[{at='1.5s',length='1s'}]", "after-end"),
            ("engine.faults.misfires=[{at='2s'}]", "after-end"),
            ("engine.faults.misfires=[{at='0.9s'}]", ""),
            ("engine.faults.lost_teeth_per_s=0.01", "short-run"),
            ("engine.cycles=3", "short-run"),
            ("engine.faults.dropouts=[{at='35ms',length='1h'}]", "short-run"),
            ("engine.interrupt_load={per_s=0.001,wcet='20ms'}", "short-run"),
            ("engine.execution=bcet engine.task=[{name='a',bcet='1us',wcet='50ms'}]", "not-measured"),
            ("engine.architectures=predictive-tt core.costs=measured engine.sync_angle_deg=170", ""),
            (
                "engine.architectures=predictive-tt core.scale=3 engine.timer_resolution=1us engine.rpm=5000 engine.sync_angle_deg=90",
                "missed-set-point",
            ),
        ],
    );
}

#[test]
fn a_motor_warns_of_any_set_point_that_it_misses() {
    assert_codes(
        "kind = 'motor'\nmotor = { drivers = ['et'], speed_rpm = 10000, ramp = '100ms', duration = '200ms' }",
        &[
            ("motor.speed_rpm=90000", "missed-set-point"),
            ("motor.load_mnm=900", "missed-set-point"),
            ("motor.event=[{at='250ms',speed_rpm=90000},{at='300ms',speed_rpm=10000}]", "missed-set-point"),
            ("motor.duty_percent=0.1", "stalled"),
            (
                "motor.kp_percent_per_krpm=30 motor.ki_percent_per_krpm_s=10000 motor.ramp=0s",
                "missed-set-point",
            ),
            ("motor.duty_percent=20 core.scale=60", "saturated"),
            ("motor.hall_glitches_per_s=0.001", "short-run"),
            ("motor.duration=2ms", "short-run"),
            ("motor.speed_rpm=0", ""),
            ("motor.speed_rpm=-8000", ""),
            ("motor.ramp=1s motor.settle=1s motor.duration=20ms", ""),
        ],
    );
}
