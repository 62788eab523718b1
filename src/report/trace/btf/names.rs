//! The text of a BTF trace. The format has no escapes, so every entity gets a plain name of its own.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::core::{Action, Event};
use crate::input::import::btf::{INTERRUPT_COMMENT, NAME_COMMENT};
use crate::kernel::Instant;
use crate::report::trace::{nanoseconds, unique};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Task,
    /// A task of the user's that runs as an interrupt.
    Handler,
    /// One of the scheduler's own.
    Interrupt,
}

struct Entity {
    own_name: String,
    name: String,
    stimulus: String,
    role: Role,
}

#[derive(Default)]
pub struct Names {
    core: String,
    processes: Vec<Entity>,
}

impl Names {
    /// A name that is already plain is kept, whatever the others become.
    pub fn new(processes: &[(String, Role)]) -> Self {
        let mut taken = BTreeSet::new();
        let is_kept: Vec<_> =
            processes.iter().map(|(name, _)| plain(name) == *name && taken.insert(name.clone())).collect();
        let entity = |((own_name, role), is_kept): (&(String, Role), bool)| {
            let name = if is_kept { own_name.clone() } else { unique(&plain(own_name), &mut taken) };
            let stimulus = unique(&format!("Stimulus_{name}"), &mut taken);
            Entity { own_name: own_name.clone(), name, stimulus, role: *role }
        };
        let processes = processes.iter().zip(is_kept).map(entity).collect();
        Self { core: unique("Core_0", &mut taken), processes }
    }

    /// The date is that of virtual time's zero, so that one run always gives the same bytes.
    pub fn write_header(&self, file: &mut impl Write) -> io::Result<()> {
        writeln!(file, "#version 2.2.0\n#creator flextt {}", env!("CARGO_PKG_VERSION"))?;
        writeln!(file, "#creationDate 1970-01-01T00:00:00Z\n#timeScale ns")?;
        for Entity { own_name, name, role, .. } in &self.processes {
            if name != own_name {
                writeln!(file, "{NAME_COMMENT}{name} {}", ascii_json(own_name))?;
            }
            if *role == Role::Interrupt {
                writeln!(file, "{INTERRUPT_COMMENT}{name}")?;
            }
        }
        Ok(())
    }

    pub fn write_events(&self, file: &mut impl Write, at: Instant, events: &[Event]) -> io::Result<()> {
        let (ns, core) = (nanoseconds(at), &self.core);
        for &Event { process, instance, action } in events {
            let Entity { name, stimulus, role, .. } = &self.processes[process];
            let kind = if *role == Role::Task { 'T' } else { 'I' };
            let (source, source_instance) =
                if action == Action::Activate { (stimulus, instance) } else { (core, 0) };
            if action == Action::Activate {
                writeln!(file, "{ns},{stimulus},{instance},STI,{stimulus},{instance},trigger")?;
            }
            writeln!(file, "{ns},{source},{source_instance},{kind},{name},{instance},{}", word(action))?;
        }
        Ok(())
    }
}

fn word(action: Action) -> &'static str {
    match action {
        Action::Activate => "activate",
        Action::Start => "start",
        Action::Preempt => "preempt",
        Action::Resume => "resume",
        Action::Terminate => "terminate",
        // The format has no such action, but it has a last field for a note.
        Action::Abort => "terminate,aborted",
    }
}

/// `name` with only characters that BTF allows. A hyphen may not lead, where a spreadsheet would take it for a
/// formula.
fn plain(name: &str) -> String {
    let is_plain = |index, c: char| c.is_alphanumeric() || (index > 0 && "-.".contains(c));
    name.char_indices().map(|(index, c)| if is_plain(index, c) { c } else { '_' }).collect()
}

/// A JSON string with no comma, and nothing that any reader could take for the end of a line.
fn ascii_json(text: &str) -> String {
    let escape = |unit: u16| match u8::try_from(unit) {
        Ok(byte @ b' '..=b'~') if !b"\",\\".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    format!("\"{}\"", text.encode_utf16().map(escape).collect::<String>())
}
