//! `schedule.h`: the table, for a scheduler of the user's own in C.

use std::collections::BTreeSet;

use super::rows::{Role, Row};
use super::{Crate, NOTICE};
use crate::generate::Runnable;
use crate::kernel::Span;
use crate::schedulers::ticked::TickPhase;

/// The header's text. It defines no object, so nothing in it is unused or defined twice.
pub fn text(project: &Crate, rows: &[Row]) -> String {
    let roles = Role::ALL.map(role).join(", ");
    let functions =
        BTreeSet::from_iter(rows.iter().map(|row| format!("void task_{}(void);\n", row.identifier)));
    let (functions, verdict, count) = (String::from_iter(functions), project.verdict(), rows.len());
    let (entries, phases) = (initialiser(rows.iter().map(entry)), phases(project));
    format!(
        r#"/* {NOTICE}
 * {verdict}
 *
 *     static const struct flextt_entry table[FLEXTT_ENTRY_COUNT] = FLEXTT_ENTRIES;
 *
 * In a phase's tick n, counting from 0, each of its entries runs in turn if n >= offset_ticks and
 * (n - offset_ticks) % period_ticks == 0. An entry whose period_ticks is 0 goes by the clock instead.
 */
#ifndef FLEXTT_SCHEDULE_H
#define FLEXTT_SCHEDULE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {{
#endif

{functions}
#ifdef __cplusplus
}}
#endif

enum flextt_role {{ {roles} }};

struct flextt_entry {{
    const char *name;
    void (*run)(void);
    enum flextt_role role;
    uint8_t phase;
    uint32_t period_ticks, offset_ticks;
    uint64_t period_ns, offset_ns, wcet_ns;
}};

#define FLEXTT_ENTRY_COUNT {count}
#define FLEXTT_ENTRIES {entries}
{phases}
#endif
"#
    )
}

fn entry(row: &Row) -> String {
    let ([period_ticks, offset_ticks], phase) =
        (row.ticks.unwrap_or_default(), row.phase.map_or(0, |it| it.0));
    let times = [row.period, row.offset, row.body.spec.wcet].map(nanoseconds).join(", ");
    let (name, role) = (string(row.name), role(row.role));
    format!("{name}, task_{}, {role}, {phase}, {period_ticks}u, {offset_ticks}u, {times}", row.identifier)
}

fn phases(project: &Crate) -> String {
    let Runnable::Ticked(schedule) = project.firmware.schedule else { return String::new() };
    if let [TickPhase { tick, ticks: 0, .. }] = schedule.phases[..] {
        return format!("\n#define FLEXTT_TICK_NS {}\n", nanoseconds(tick));
    }
    let phase =
        |it: &TickPhase| format!("{}, {}, {}, {}", string(&it.name), nanoseconds(it.tick), it.ticks, it.next);
    format!(
        "
struct flextt_phase {{
    const char *name;
    uint64_t tick_ns;
    uint16_t ticks; /* 0 lasts until another phase is forced */
    uint8_t next;
}};

#define FLEXTT_PHASE_COUNT {}
#define FLEXTT_PHASES {}
",
        schedule.phases.len(),
        initialiser(schedule.phases.iter().map(phase))
    )
}

fn initialiser(items: impl Iterator<Item = String>) -> String {
    format!("{{ \\\n{}}}", String::from_iter(items.map(|item| format!("    {{ {item} }}, \\\n"))))
}

fn role(role: Role) -> String {
    format!("FLEXTT_{}", role.name().to_uppercase())
}

fn nanoseconds(span: Span) -> String {
    format!("UINT64_C({})", span.ratio(Span::NANOSECOND).round())
}

/// A C string literal. A question mark is escaped, since it could begin a trigraph.
fn string(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'"' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", String::from_iter(text.bytes().map(escape)))
}
