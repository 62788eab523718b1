//! Chrome's trace-event JSON, which Perfetto opens, with a process for each group and a thread for each signal.

use std::collections::BTreeSet;
use std::io::{self, Write};

use serde_json::json;

use super::{Latched, TraceFormat, TraceWriter, nanoseconds};
use crate::kernel::Window;
use crate::kernel::trace::{Declaration, Group, PulseSink, Pulses, Signal};

pub const FORMAT: TraceFormat = TraceFormat {
    name: "perfetto",
    file_name: "trace.json",
    bytes_per_change: 40,
    shows_jobs: false,
    open: |file, _| Box::new(Pulses::new(Perfetto { writer: Latched::new(file), fields: Vec::new() })),
};

struct Perfetto<W> {
    writer: Latched<W>,
    /// The fields that all of a signal's events share, as JSON.
    fields: Vec<String>,
}

impl<W: Write> TraceWriter for Pulses<Perfetto<W>> {
    fn finish(self: Box<Self>) -> io::Result<()> {
        let mut writer = self.sink.writer;
        writer.attempt(|output| output.write_all(b"\n]}\n").and_then(|()| output.flush()));
        writer.result
    }
}

impl<W: Write> PulseSink for Perfetto<W> {
    fn start(&mut self, signals: &[Declaration]) {
        // A thread whose number is its process's would be taken for the main one.
        let (process, thread) = (|group: Group| group as usize + 1, |index: usize| index + 100);
        let groups: BTreeSet<_> = signals.iter().map(|signal| signal.group).collect();
        let mut names: Vec<_> = (groups.into_iter())
            .map(|group| json!({"ph": "M", "name": "process_name", "pid": process(group), "args": {"name": group.name()}}).to_string())
            .collect();
        for (index, Declaration { group, name }) in signals.iter().enumerate() {
            let (pid, tid) = (process(*group), thread(index));
            names.push(
                json!({"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": {"name": name}})
                    .to_string(),
            );
            self.fields.push(format!(
                r#""ph":"X","name":{},"cat":"{}","pid":{pid},"tid":{tid}"#,
                json!(name),
                group.name()
            ));
        }
        self.writer.attempt(|output| {
            write!(output, "{{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n{}", names.join(",\n"))
        });
    }

    fn pulse(&mut self, signal: Signal, window: Window) {
        let start = nanoseconds(window.at);
        let [ts, dur] =
            [start, nanoseconds(window.end()) - start].map(|nanoseconds| nanoseconds as f64 / 1e3);
        self.writer
            .attempt(|output| write!(output, ",\n{{{},\"ts\":{ts},\"dur\":{dur}}}", self.fields[signal.0]));
    }
}
