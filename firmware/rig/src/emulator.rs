//! Runs an image an instruction at a time, counting cycles and taking interrupts.
//!
//! Unicorn executes the instructions, but has no clock and no interrupt controller. So a hook
//! before each instruction advances time, and stops Unicorn if an interrupt should be taken.
//! The handler is then run as a nested call, between saving and restoring the registers.

use anyhow::{Result, anyhow, bail, ensure};
use flextt::rig::StepId;
use flextt_sched::Step;
use unicorn_engine::{Arch, HookType, Mode, Prot, RegisterARM, Unicorn, uc_error};

use crate::chip::{Chip, FLASH, Place, RAM, REGISTER_SPACES, Wiring};
use crate::costs::StepCosts;
use crate::frame::Frame;
use crate::image::Image;
use crate::timing::{Cycles, Effect, Pipeline};

/// A handler returns to here, the end of flash, which no image reaches.
const RETURN_ADDRESS: u32 = FLASH.end - 4;
/// RAM starts out like this, so the deepest use of the stack shows.
const PAINT: u8 = 0xa5;

pub struct Outcome {
    pub costs: StepCosts,
    pub peak_stack_bytes: usize,
    /// What the image sent on its serial port.
    pub serial: Vec<u8>,
    /// The pins of each port that were driven or pulled down, at the end.
    pub held_pins: [u32; 3],
}

/// Runs until the wiring's signal is over, or the image stops at a breakpoint.
pub fn run(image: &Image, wiring: &mut dyn Wiring) -> Result<Outcome> {
    let mut unicorn = boot(image, wiring).map_err(failed)?;
    execute_through_resets(&mut unicorn, image)
        .map_err(|error| error.context(format!("running {}", image.name)))?;
    let ram = unicorn.mem_read_as_vec(RAM.start.into(), RAM.len()).map_err(failed)?;
    let untouched = ram[image.static_ram_bytes..].iter().take_while(|&&byte| byte == PAINT).count();
    ensure!(untouched > 0, "{}'s stack reached its static data", image.name);
    let core = unicorn.get_data();
    let peak_stack_bytes = RAM.len() - image.static_ram_bytes - untouched;
    Ok(Outcome {
        costs: core.costs.clone(),
        peak_stack_bytes,
        serial: core.chip.serial_output().to_vec(),
        held_pins: core.chip.held_pins(),
    })
}

type Emulator<'a> = Unicorn<'a, Core<'a>>;

#[derive(Clone, Copy, Debug)]
enum Stop {
    Interrupt,
    /// A jump that the wiring injected.
    Jump(u32, Place),
    Sleep,
    /// The run is over, or the chip is being reset.
    Over,
}

struct Core<'a> {
    chip: Chip<'a>,
    pipeline: Pipeline,
    /// The step that each half-word of the image closes.
    marks: Vec<Option<StepId>>,
    /// Cycles since the last step closed. `None` before the first, whose start-up is not a step's.
    step_cycles: Option<u64>,
    costs: StepCosts,
    /// Why the hook stopped Unicorn, and at which instruction.
    stop: Option<(Stop, u32)>,
}

impl Core<'_> {
    fn charge(&mut self, Cycles(cycles): Cycles) {
        self.chip.work(cycles);
        self.step_cycles = self.step_cycles.map(|so_far| so_far + u64::from(cycles));
    }

    fn close(&mut self, step: StepId) {
        if let Some(cycles) = self.step_cycles.replace(0) {
            self.costs.add(step, cycles);
        }
    }

    fn execute(&mut self, address: u32) -> Option<Stop> {
        let Some((cycles, effect)) = self.pipeline.execute() else {
            self.chip.fail(format!("execution left the image, at {address:#x}"));
            return Some(Stop::Over);
        };
        self.charge(cycles);
        if let Some(step) = self.marks[(address - FLASH.start) as usize / 2] {
            self.close(step);
        }
        match effect {
            Effect::None => None,
            Effect::Sleep => Some(Stop::Sleep),
            Effect::Breakpoint => Some(Stop::Over),
        }
    }

    fn access_register(&mut self) {
        let cycles = self.pipeline.access_register();
        self.charge(cycles);
    }
}

fn boot<'a>(image: &Image, wiring: &'a mut dyn Wiring) -> Result<Emulator<'a>, uc_error> {
    let addresses = (FLASH.start..).step_by(2).take(image.flash.len() / 2);
    let core = Core {
        chip: Chip::new(wiring),
        pipeline: Pipeline::new(&image.flash, image.vector(1)),
        marks: addresses.map(|at| image.marks.get(&at).copied()).collect(),
        step_cycles: None,
        costs: StepCosts::default(),
        stop: None,
    };
    let mut unicorn = Unicorn::new_with_data(Arch::ARM, Mode::THUMB | Mode::MCLASS, core)?;
    unicorn.mem_map(FLASH.start.into(), FLASH.len() as u64, Prot::READ | Prot::EXEC)?;
    unicorn.mem_map(RAM.start.into(), RAM.len() as u64, Prot::READ | Prot::WRITE)?;
    unicorn.mem_write(FLASH.start.into(), &image.flash)?;
    unicorn.mem_write(RAM.start.into(), &vec![PAINT; RAM.len()])?;
    unicorn.reg_write(RegisterARM::SP, image.vector(0).into())?;
    for space in REGISTER_SPACES {
        let read = move |unicorn: &mut Unicorn<Core>, offset: u64, _| {
            unicorn.get_data_mut().access_register();
            let value = unicorn.get_data_mut().chip.read(space.start + offset as u32);
            complete_dma(unicorn);
            value.into()
        };
        let write = move |unicorn: &mut Unicorn<Core>, offset: u64, _, value: u64| {
            let core = unicorn.get_data_mut();
            core.access_register();
            core.chip.write(space.start + offset as u32, value as u32);
            core.pipeline.set_wait_states(core.chip.flash_wait_states());
        };
        unicorn.mmio_map(space.start.into(), space.len() as u64, Some(read), Some(write))?;
    }
    let (first, last) = (FLASH.start.into(), (FLASH.end - 1).into());
    unicorn.add_mem_hook(HookType::MEM_READ, first, last, |unicorn, _, _, _, _| {
        let core = unicorn.get_data_mut();
        let cycles = core.pipeline.read_flash();
        core.charge(cycles);
        true
    })?;
    unicorn.add_code_hook(FLASH.start.into(), (RETURN_ADDRESS - 1).into(), |unicorn, address, _| {
        before_instruction(unicorn, address as u32)
    })?;
    Ok(unicorn)
}

fn before_instruction(unicorn: &mut Unicorn<Core>, address: u32) {
    let core = unicorn.get_data_mut();
    let cycles = core.pipeline.arrive(address);
    core.charge(cycles);
    // Unicorn cannot stop inside a conditional block, so an interrupt waits a few cycles there.
    let can_stop = !core.pipeline.is_in_conditional_block();
    let stop = can_stop
        .then(|| reason_to_stop(unicorn))
        .flatten()
        .or_else(|| unicorn.get_data_mut().execute(address));
    if let Some(stop) = stop {
        unicorn.get_data_mut().stop = Some((stop, address));
        _ = unicorn.emu_stop();
    }
}

/// What keeps the core from its next instruction.
#[inline]
fn reason_to_stop(unicorn: &mut Unicorn<Core>) -> Option<Stop> {
    let is_masked = |unicorn: &Unicorn<Core>| unicorn.reg_read(RegisterARM::PRIMASK) != Ok(0);
    let chip = &unicorn.get_data().chip;
    if chip.stops_core() {
        Some(Stop::Over)
    } else if chip.nvic.most_urgent().is_some_and(|it| !it.is_maskable() || !is_masked(unicorn)) {
        Some(Stop::Interrupt)
    } else if chip.awaits_jump() {
        let is_masked = is_masked(unicorn);
        unicorn.get_data_mut().chip.take_jump(is_masked).map(|(to, place)| Stop::Jump(to, place))
    } else {
        None
    }
}

/// The program learns of a transfer only by reading a register, so that is soon enough.
fn complete_dma(unicorn: &mut Unicorn<Core>) {
    while let Some((address, value)) = unicorn.get_data_mut().chip.next_dma_transfer() {
        if !RAM.contains(&address) || unicorn.mem_write(address.into(), &value.to_le_bytes()).is_err() {
            unicorn.get_data_mut().chip.fail(format!("DMA wrote to {address:#x}, which is not RAM"));
        }
    }
}

fn execute_through_resets(unicorn: &mut Emulator, image: &Image) -> Result<()> {
    loop {
        execute(unicorn, image, image.vector(1))?;
        let core = unicorn.get_data_mut();
        if !core.chip.follow_reset() {
            return core.chip.fault().map_or(Ok(()), |fault| bail!("{fault}"));
        }
        (core.pipeline, core.step_cycles) = (Pipeline::new(&image.flash, image.vector(1)), None);
        unicorn.reg_write(RegisterARM::SP, image.vector(0).into()).map_err(failed)?;
        for register in [RegisterARM::PRIMASK, RegisterARM::IPSR] {
            unicorn.reg_write(register, 0).map_err(failed)?;
        }
    }
}

/// Runs one context. True if it returned, and false if the run is over.
fn execute(unicorn: &mut Emulator, image: &Image, mut address: u32) -> Result<bool> {
    loop {
        let ran = unicorn.emu_start((address | 1).into(), RETURN_ADDRESS.into(), 0, 0);
        let core = unicorn.get_data_mut();
        if let Some(fault) = core.chip.fault() {
            bail!("{fault}");
        }
        ran.map_err(|error| anyhow!("{error:?} before {:#x}", core.pipeline.next_address()))?;
        address = match core.stop.take() {
            None => return Ok(true),
            Some((Stop::Over, _)) => return Ok(false),
            Some((Stop::Jump(to, place), _)) => {
                if place == Place::Masked {
                    unicorn.reg_write(RegisterARM::PRIMASK, 1).map_err(failed)?;
                }
                to
            }
            Some((Stop::Sleep, _)) => {
                core.chip.sleep();
                core.pipeline.next_address()
            }
            Some((Stop::Interrupt, at)) => match interrupt(unicorn, image, at)? {
                Some(resumed_at) => resumed_at,
                None => return Ok(false),
            },
        };
    }
}

/// Takes the most urgent interrupt, and gives where it returns to. `None` if the run ended inside its handler.
fn interrupt(unicorn: &mut Emulator, image: &Image, at: u32) -> Result<Option<u32>> {
    let exception = unicorn.get_data_mut().chip.enter_interrupt();
    let frame = Frame::push(unicorn, exception, at, RETURN_ADDRESS).map_err(failed)?;
    let (core, handler) = (unicorn.get_data_mut(), image.vector(exception.0));
    let interrupted_step_cycles = core.step_cycles.replace(0);
    let cycles = core.pipeline.enter_interrupt(handler);
    core.charge(cycles);
    core.close(Step::InterruptEntry.into());
    if !execute(unicorn, image, handler)? {
        return Ok(None);
    }
    let resumed_at = frame.pop(unicorn).map_err(failed)?;
    let core = unicorn.get_data_mut();
    let cycles = core.pipeline.leave_interrupt(resumed_at);
    core.charge(cycles);
    core.close(Step::InterruptExit.into());
    core.chip.leave_interrupt(exception);
    core.step_cycles = interrupted_step_cycles;
    Ok(Some(resumed_at))
}

fn failed(error: uc_error) -> anyhow::Error {
    anyhow!("the emulator failed: {error:?}")
}
