//! An engine's sparks and injections.

use std::fmt;

use flextt_control::outputs::{Advance, Output};
use flextt_sched::Counts;

use crate::kernel::{Instant, Span};
use crate::plant::crank::{Curve, Rpm, millidegrees};

/// A pulse in each engine cycle.
#[derive(Clone, Debug)]
pub struct OutputSpec {
    pub name: String,
    pub angle_deg: f64,
    /// Whether the pulse ends at `angle_deg`. If not, it starts there.
    pub ends_at_angle: bool,
    pub length: Span,
    /// The advance against speed. The speeds are whole RPM.
    pub advance_deg: Curve,
    /// The edges of a board's pin for this output, starting with a rising one, if they were recorded.
    pub recorded: Option<Vec<Instant>>,
}

impl OutputSpec {
    pub fn advance_table(&self) -> Vec<Advance> {
        let point = |&(Rpm(rpm), deg): &(Rpm, f64)| Advance {
            rpm: rpm as u16,
            millidegrees: (1e3 * deg).round() as i32,
        };
        self.advance_deg.0.iter().map(point).collect()
    }

    /// This output, as the control code's type.
    pub fn with<'a>(&self, advance_table: &'a [Advance]) -> Output<'a> {
        let output = if self.ends_at_angle { Output::ending_at } else { Output::starting_at };
        output(millidegrees(self.angle_deg), Counts((self.length / Span::MICROSECOND) as u32))
            .advanced(advance_table)
    }
}

/// An inclusive range of speeds in RPM, to which a limit applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band(pub [u64; 2]);

impl Band {
    /// Whether it has any speed between these two.
    pub fn meets(self, [one, other]: [Rpm; 2]) -> bool {
        one.0.min(other.0) <= self.0[1] as f64 && one.0.max(other.0) >= self.0[0] as f64
    }
}

/// The band's key in a result.
impl fmt::Display for Band {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.0[0], self.0[1])
    }
}
