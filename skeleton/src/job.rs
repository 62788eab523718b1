//! What an entry of the schedule runs.

use flextt_sched::{Clock, Counts};

use crate::port::Core;

/// `S` is what its function is lent.
pub struct Job<S> {
    #[allow(dead_code, reason = "it is for a rehearsal, or a debugger")]
    pub name: &'static str,
    pub wcet: Counts,
    /// Whether a sandwich delay pads it to the WCET.
    pub is_balanced: bool,
    pub body: fn(&mut S),
}

impl<S> Job<S> {
    #[inline]
    pub fn run(&self, state: &mut S) {
        #[cfg(feature = "rehearsal")]
        let _rehearsed = crate::rehearsal::Job::begin(self.name, self.wcet);
        if self.is_balanced { Core.sandwich(self.wcet, || (self.body)(state)) } else { (self.body)(state) }
    }
}
