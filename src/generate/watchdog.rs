//! When a schedule counts as stalled. `skeleton/src/health.rs` applies it.

use super::Runnable;
use crate::kernel::Span;
use crate::schedulers::ticked::Wiring;

/// How many times the worst that is proved a schedule may take, before it is stopped.
const MARGIN: u64 = 2;
/// What the STM32F103's watchdog can keep to, at any speed of its oscillator.
const SHORTEST_LIMIT: Span = Span::MILLISECOND.times(2);
const LONGEST_LIMIT: Span = Span::MILLISECOND.times(17_000);

#[derive(Clone, Copy)]
pub struct Watchdog {
    /// The longest time from one sign of health to the next.
    limit: Span,
    /// With more ticks waiting than this, the main loop is not keeping up.
    pub most_ticks_behind: u32,
}

impl Watchdog {
    /// The watchdog for a schedule whose longest response time is `response`.
    pub(super) fn new(schedule: Runnable, response: Span) -> Self {
        let (ticks_in_a_response, longest_tick, longest_silence) = match schedule {
            Runnable::Ticked(ticked) => {
                let (shortest, longest) = ticked.tick_range();
                // Under any other wiring, one timer serves the ticks and the pre-empting tasks.
                let silence = (ticked.wiring() == Wiring::Dual).then(|| {
                    let waits = ticked.preempting.iter().map(|task| task.longest_period().max(task.offset));
                    waits.fold(ticked.timebase.max_wait(), Span::min)
                });
                (response.div_ceil(shortest), longest, silence.unwrap_or_default())
            }
            Runnable::Table(table) => {
                let ticks = table.placements.len() as u64 + 1;
                let cycles = response.div_ceil(table.major_cycle);
                (ticks.saturating_mul(cycles), super::heartbeat::longest_wait(schedule), Span::ZERO)
            }
        };
        let longest_gap = longest_silence.saturating_add(longest_tick).saturating_add(response);
        let most_ticks_behind = ticks_in_a_response.saturating_add(1).saturating_mul(MARGIN);
        Self {
            limit: longest_gap.saturating_mul(MARGIN).max(SHORTEST_LIMIT),
            most_ticks_behind: most_ticks_behind.min(i32::MAX as u64) as u32,
        }
    }

    /// `None` if it is longer than a watchdog can wait.
    pub fn limit_ms(self) -> Option<u64> {
        (self.limit <= LONGEST_LIMIT).then(|| self.limit.div_ceil(Span::MILLISECOND))
    }

    pub(super) fn warning(self) -> Option<String> {
        self.limit_ms().is_none().then(|| {
            format!(
                "no watchdog is started, as this schedule needs a limit of over {LONGEST_LIMIT}. Shorten its tick or its \
                 longest response, or set `STALL_LIMIT_MS` in src/app.rs."
            )
        })
    }
}
