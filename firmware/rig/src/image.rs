//! A firmware ELF file, as a programmer would put it in flash.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use flextt::rig::StepId;
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol};

use crate::chip::{FLASH, RAM};

/// Where the firmware's numbering puts the applications' steps.
const FIRST_CONTROL_STEP: usize = 32;

#[derive(Clone)]
pub struct Image {
    pub name: String,
    pub flash: Vec<u8>,
    pub static_ram_bytes: usize,
    /// The step that each marked address closes.
    pub marks: BTreeMap<u32, StepId>,
    /// Each symbol's address.
    pub symbols: BTreeMap<String, u32>,
}

impl Image {
    /// `build` is the folder under `firmware/target/rig` to which `firmware/check` copied it.
    pub fn load(build: &str, name: &str) -> Result<Self> {
        let path = crate::repository().join("firmware/target/rig").join(build).join(name);
        let bytes = std::fs::read(&path)
            .with_context(|| format!("cannot read {}; run `firmware/check`", path.display()))?;
        let elf = ElfFile32::<LittleEndian>::parse(&*bytes)?;

        let (mut flash, mut static_ram_bytes) = (Vec::new(), 0);
        for segment in elf
            .elf_program_headers()
            .iter()
            .filter(|segment| segment.p_type(LittleEndian) == object::elf::PT_LOAD)
        {
            let data = segment.data(LittleEndian, &*bytes).ok().context("a segment lies outside the file")?;
            if FLASH.contains(&segment.p_paddr(LittleEndian)) && !data.is_empty() {
                let start = (segment.p_paddr(LittleEndian) - FLASH.start) as usize;
                flash.resize(flash.len().max(start + data.len()), 0xff);
                flash[start..start + data.len()].copy_from_slice(data);
            }
            if RAM.contains(&segment.p_vaddr(LittleEndian)) {
                let end = segment.p_vaddr(LittleEndian) + segment.p_memsz(LittleEndian);
                static_ram_bytes = static_ram_bytes.max((end - RAM.start) as usize);
            }
        }

        let listing = elf
            .section_by_name(".flextt_steps")
            .map(|section| section.data())
            .transpose()?
            .unwrap_or_default();
        let marks = listing.as_chunks::<4>().0.as_chunks::<2>().0.iter().map(|entry| {
            let [address, step] = entry.map(u32::from_le_bytes);
            Ok((address & !1, step_numbered(step as usize).context("the image marks an unknown step")?))
        });
        Ok(Self {
            name: name.to_owned(),
            flash,
            static_ram_bytes,
            marks: marks.collect::<Result<_>>()?,
            symbols: elf
                .symbols()
                .filter_map(|symbol| Some((symbol.name().ok()?.to_owned(), symbol.address() as u32)))
                .collect(),
        })
    }

    /// Where a function starts, if its mangled name has `name` in it.
    pub fn function(&self, name: &str) -> Option<u32> {
        self.symbols.iter().find(|(symbol, _)| symbol.contains(name)).map(|(_, address)| address & !1)
    }

    /// An entry of the vector table. The first is the initial stack pointer.
    pub fn vector(&self, index: usize) -> u32 {
        u32::from_le_bytes(self.flash.as_chunks().0[index])
    }
}

fn step_numbered(number: usize) -> Option<StepId> {
    match number.checked_sub(FIRST_CONTROL_STEP) {
        None => flextt_sched::Step::ALL.get(number).map(|&step| step.into()),
        Some(index) => flextt_control::ControlStep::ALL.get(index).map(|&step| step.into()),
    }
}

/// Knows the Arm run-time ABI's names for soft floating point, and libgcc's.
pub fn is_heap_or_float(symbol: &str) -> bool {
    let arm_float = symbol
        .strip_prefix("__aeabi_")
        .is_some_and(|name| name.starts_with(['f', 'd']) || name.ends_with("2f") || name.ends_with("2d"));
    let gcc_float = symbol.starts_with("__")
        && ["sf2", "sf3", "df2", "df3", "__float", "__fix"].iter().any(|part| symbol.contains(part));
    arm_float
        || gcc_float
        || ["compiler_builtins5float", "__rust_alloc", "__rdl_alloc", "malloc"]
            .iter()
            .any(|part| symbol.contains(part))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heap_and_float_routines_are_told_from_integer_ones() {
        assert!(
            ["__aeabi_fmul", "__aeabi_ui2d", "__divdf3", "_RNv7___rust_alloc"]
                .into_iter()
                .all(is_heap_or_float)
        );
        assert!(!["__aeabi_uldivmod", "__aeabi_memclr4", "DefaultHandler"].into_iter().any(is_heap_or_float));
    }
}
