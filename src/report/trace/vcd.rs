//! A value change dump (IEEE 1364), with one wire a signal and a scope for each group.

use std::collections::BTreeSet;
use std::io::{self, Write};

use vcd::{IdCode, SimulationCommand, TimescaleUnit, Value, Writer};

use super::{Latched, TraceFormat, TraceWriter, nanoseconds, unique};
use crate::kernel::Instant;
use crate::kernel::trace::{Declaration, Signal, TraceSink};

pub const FORMAT: TraceFormat = TraceFormat {
    name: "vcd",
    file_name: "trace.vcd",
    bytes_per_change: 12,
    shows_jobs: false,
    open: |file, _| Box::new(Vcd { writer: Latched::new(Writer::new(file)), wires: Vec::new(), time_ns: 0 }),
};

struct Vcd<W: Write> {
    writer: Latched<Writer<W>>,
    wires: Vec<IdCode>,
    time_ns: u64,
}

impl<W: Write> Vcd<W> {
    fn advance_to(&mut self, at: Instant) {
        let time_ns = nanoseconds(at);
        if time_ns != self.time_ns {
            self.time_ns = time_ns;
            self.writer.attempt(|vcd| vcd.timestamp(self.time_ns));
        }
    }
}

impl<W: Write> TraceWriter for Vcd<W> {
    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.writer.attempt(Writer::flush);
        self.writer.result
    }
}

impl<W: Write> TraceSink for Vcd<W> {
    fn start(&mut self, at: Instant, signals: &[Declaration]) {
        (self.time_ns, self.wires) = (nanoseconds(at), vec![IdCode::FIRST; signals.len()]);
        self.writer.attempt(|vcd| {
            vcd.timescale(1, TimescaleUnit::NS)?;
            for group in signals.iter().map(|signal| signal.group).collect::<BTreeSet<_>>() {
                vcd.add_module(group.name())?;
                let mut taken = BTreeSet::new();
                for (signal, wire) in
                    signals.iter().zip(&mut self.wires).filter(|(signal, _)| signal.group == group)
                {
                    *wire = vcd.add_wire(1, &identifier(&signal.name, &mut taken))?;
                }
                vcd.upscope()?;
            }
            vcd.enddefinitions()?;
            vcd.timestamp(self.time_ns)?;
            vcd.begin(SimulationCommand::Dumpvars)?;
            self.wires.iter().try_for_each(|&wire| vcd.change_scalar(wire, Value::V0))?;
            vcd.end()
        });
    }

    fn change(&mut self, at: Instant, signal: Signal, is_high: bool) {
        self.advance_to(at);
        self.writer.attempt(|vcd| vcd.change_scalar(self.wires[signal.0], is_high));
    }

    fn end(&mut self, at: Instant) {
        self.advance_to(at);
    }
}

/// The format is ASCII with no escapes, and gives spaces, `$`, dots and brackets meanings of their own.
fn identifier(name: &str, taken: &mut BTreeSet<String>) -> String {
    unique(&deunicode::deunicode(name).replace(|c: char| !c.is_ascii_alphanumeric(), "_"), taken)
}
