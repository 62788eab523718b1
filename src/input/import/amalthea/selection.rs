//! Which core to import, and which of a model's tasks run on it.

use super::hardware::Core;
use super::mapping::Process;
use crate::input::import::{Kind, Notes, choose_core};
use crate::model::{Place, Result, quote, quote_all};

/// The core to import, and the processes that run on it. There is no core if the model describes no hardware.
pub fn select<'a>(
    file: &str,
    wanted: Option<&str>,
    cores: Vec<Core<'a>>,
    mut processes: Vec<Process<'a>>,
    notes: &mut Notes,
) -> Result<(Option<Core<'a>>, Vec<Process<'a>>)> {
    let (mut cpus, others): (Vec<_>, Vec<_>) = cores.into_iter().partition(|core| core.is_cpu());
    // With no mapping, or no choice, a task can only be meant for the core that is imported.
    let takes_unmapped = cpus.len() <= 1 || processes.iter().all(|process| process.cores.is_empty());
    let runs_on = |process: &Process, core: &Core| process.cores.contains(&core.element.id());
    cpus.retain(|core| takes_unmapped || processes.iter().any(|process| runs_on(process, core)));
    let core = choose(file, wanted, &cpus, &others, notes)?;
    for process in &processes {
        let mut note = |kind, text| notes.add_about(process.name(), kind, text);
        match process.cores.len() {
            0 if takes_unmapped => note(Kind::Assumed, "these are mapped to no core, and run on this one"),
            0 => note(Kind::Doubt, "these are mapped to no core, and are left out"),
            _ if others.iter().any(|other| runs_on(process, other)) => {
                note(Kind::LeftOut, "the work that is offloaded to a GPU or an accelerator");
            }
            2.. if core.is_some_and(|core| runs_on(process, &core)) => {
                note(Kind::Doubt, "these may run on other cores too, and here every job runs on this one");
            }
            _ => {}
        }
    }
    processes
        .retain(|it| core.is_some_and(|core| runs_on(it, &core)) || (takes_unmapped && it.cores.is_empty()));
    Ok((core, processes))
}

fn choose<'a>(
    file: &str,
    wanted: Option<&str>,
    cpus: &[Core<'a>],
    others: &[Core],
    notes: &mut Notes,
) -> Result<Option<Core<'a>>> {
    let names: Vec<_> = cpus.iter().map(|core| core.name()).collect();
    let refuse = |cause: String| {
        Err(Place::whole(file).error(cause, format!("name one of these with --core: {}", quote_all(&names))))
    };
    match wanted {
        Some(wanted) if others.iter().any(|other| other.name() == wanted) => {
            refuse(format!("{} is a GPU or an accelerator, and flextt models only CPUs", quote(wanted)))
        }
        None if cpus.len() > 1 => {
            refuse(format!("the model has {} cores, and a scenario has one", cpus.len()))
        }
        _ => {
            choose_core(file, wanted, &names, notes)?;
            Ok(cpus.iter().copied().find(|core| wanted.is_none_or(|wanted| core.name() == wanted)))
        }
    }
}
