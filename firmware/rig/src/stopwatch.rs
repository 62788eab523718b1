//! Counts the cycles of one function of any ELF file, so that the timing model can be held to silicon.

use anyhow::{Context, Result, anyhow, bail, ensure};
use object::{Object, ObjectSegment, ObjectSymbol};
use unicorn_engine::{Arch, HookType, Mode, Prot, RegisterARM, Unicorn, uc_error};

use crate::chip::{FLASH, RAM};
use crate::timing::{Cycles, Effect, Pipeline};

const USAGE: &str = "usage: time ELF WAIT_STATES FUNCTION [up to four arguments, each a number or a symbol]";
const ARGUMENT_REGISTERS: [RegisterARM; 4] =
    [RegisterARM::R0, RegisterARM::R1, RegisterARM::R2, RegisterARM::R3];
/// The most that the STM32F103 can be set to (RM0008 section 3.3.3).
const MAX_WAIT_STATES: u32 = 2;
/// A second, at 72 MHz.
const MAX_CYCLES: u32 = 72_000_000;
/// `blx r12`, and then a breakpoint to return to.
const CALLER: [u8; 4] = [0xe0, 0x47, 0x00, 0xbe];

/// What flash and RAM hold once the start-up code has run.
struct Memory {
    flash: Vec<u8>,
    ram: Vec<u8>,
}

struct Stopwatch {
    pipeline: Pipeline,
    cycles: u32,
}

pub fn command(arguments: &[String]) -> Result<()> {
    let [path, wait_states, function, arguments @ ..] = arguments else { bail!(USAGE) };
    ensure!(arguments.len() <= ARGUMENT_REGISTERS.len(), USAGE);
    let wait_states = wait_states.parse().ok().filter(|&count| count <= MAX_WAIT_STATES);
    let wait_states = wait_states.with_context(|| format!("WAIT_STATES is 0, 1 or 2\n{USAGE}"))?;
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {path}"))?;
    let elf = object::File::parse(&*bytes).with_context(|| format!("{path} is not an ELF file"))?;
    let symbol = |name: &String| {
        let symbol = elf.symbol_by_name(name).with_context(|| format!("{path} has no symbol `{name}`"))?;
        Ok(symbol.address() as u32)
    };
    let arguments = arguments.iter().map(|argument| argument.parse().or_else(|_| symbol(argument)));
    let arguments = arguments.collect::<Result<Vec<u32>>>()?;
    println!("{} cycles", time(load(&elf)?, wait_states, symbol(function)?, &arguments)?);
    Ok(())
}

fn load(elf: &object::File) -> Result<Memory> {
    let mut memory = Memory { flash: vec![0xff; FLASH.len()], ram: vec![0; RAM.len()] };
    for segment in elf.segments() {
        let (address, data) = (segment.address() as u32, segment.data()?);
        let (start, contents) = if RAM.contains(&address) {
            (RAM.start, &mut memory.ram)
        } else {
            (FLASH.start, &mut memory.flash)
        };
        let place = contents.get_mut(address.wrapping_sub(start) as usize..);
        let place = place.and_then(|rest| rest.get_mut(..data.len())).with_context(|| {
            format!("the segment at {address:#x} does not fit flash, {FLASH:#x?}, or RAM, {RAM:#x?}")
        })?;
        place.copy_from_slice(data);
    }
    Ok(memory)
}

/// The cycles from the start of the call until the caller can go on.
fn time(mut memory: Memory, wait_states: u32, function: u32, arguments: &[u32]) -> Result<u32> {
    ensure!(FLASH.contains(&function), "the function is at {function:#x}, and only code in flash is timed");
    let caller = FLASH.end - 8;
    memory.flash[(caller - FLASH.start) as usize..][..CALLER.len()].copy_from_slice(&CALLER);
    let mut pipeline = Pipeline::new(&memory.flash, caller);
    pipeline.set_wait_states(wait_states);
    let run = || -> Result<_, uc_error> {
        let mut unicorn = start(&memory, Stopwatch { pipeline, cycles: 0 })?;
        unicorn.reg_write(RegisterARM::R12, (function | 1).into())?;
        for (register, &argument) in ARGUMENT_REGISTERS.into_iter().zip(arguments) {
            unicorn.reg_write(register, argument.into())?;
        }
        unicorn.emu_start((caller | 1).into(), 0, 0, 0)?;
        Ok((unicorn.get_data().cycles, unicorn.get_data().pipeline.next_address()))
    };
    let (cycles, stopped_before) = run().map_err(|error| anyhow!("the function failed: {error:?}"))?;
    ensure!(stopped_before == caller + CALLER.len() as u32, "the function did not return");
    Ok(cycles)
}

fn start<'a>(memory: &Memory, stopwatch: Stopwatch) -> Result<Unicorn<'a, Stopwatch>, uc_error> {
    let mut unicorn = Unicorn::new_with_data(Arch::ARM, Mode::THUMB | Mode::MCLASS, stopwatch)?;
    unicorn.mem_map(FLASH.start.into(), FLASH.len() as u64, Prot::READ | Prot::EXEC)?;
    unicorn.mem_map(RAM.start.into(), RAM.len() as u64, Prot::READ | Prot::WRITE)?;
    unicorn.mem_write(FLASH.start.into(), &memory.flash)?;
    unicorn.mem_write(RAM.start.into(), &memory.ram)?;
    unicorn.reg_write(RegisterARM::SP, RAM.end.into())?;
    let (first, last) = (FLASH.start.into(), (FLASH.end - 1).into());
    unicorn.add_mem_hook(HookType::MEM_READ, first, last, |unicorn, _, _, _, _| {
        let stopwatch = unicorn.get_data_mut();
        stopwatch.cycles += stopwatch.pipeline.read_flash().0;
        true
    })?;
    unicorn.add_code_hook(first, last, |unicorn, address, _| {
        let stopwatch = unicorn.get_data_mut();
        stopwatch.cycles += stopwatch.pipeline.arrive(address as u32).0;
        match stopwatch.pipeline.execute() {
            Some((Cycles(cycles), Effect::None)) if stopwatch.cycles < MAX_CYCLES => {
                stopwatch.cycles += cycles
            }
            _ => _ = unicorn.emu_stop(),
        }
    })?;
    Ok(unicorn)
}

#[cfg(test)]
mod tests {
    use super::*;

    const RETURN: u16 = 0x4770; // bx lr

    fn timed(code: &[u16], wait_states: u32, argument: u32) -> Result<u32> {
        let mut flash = Vec::from_iter(code.iter().flat_map(|half_word| half_word.to_le_bytes()));
        flash.resize(FLASH.len(), 0xff);
        time(Memory { flash, ram: vec![0; RAM.len()] }, wait_states, FLASH.start, &[argument])
    }

    #[test]
    fn the_call_and_the_return_are_counted() {
        // `blx r12` refills in two cycles, and `bx lr` in one.
        assert_eq!(timed(&[RETURN], 0, 0).unwrap(), (1 + 2) + (1 + 1));
    }

    #[test]
    fn a_load_through_a_register_waits_only_if_it_reads_flash() {
        // udiv r5, r1, r2, in which prefetching ends; ldr r0, [r0]; and the division again.
        let code = [0xfbb1, 0xf5f2, 0x6800, 0xfbb1, 0xf5f2, RETURN];
        let [from_ram, from_flash] =
            [RAM.start, FLASH.start].map(|address| timed(&code, 2, address).unwrap());
        assert_eq!(from_flash - from_ram, 2);
    }

    #[test]
    fn a_function_that_stops_is_an_error() {
        let breakpoint = 0xbe00;
        assert_eq!(timed(&[breakpoint], 0, 0).unwrap_err().to_string(), "the function did not return");
    }
}
