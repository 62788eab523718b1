//! What the timing model needs to know of a Thumb instruction (Arm DDI 0337, "Instruction timings").
//!
//! The operands are not known here, so a long multiplication or a division takes the slow end of its range.

const SP: u16 = 13;
const PC: u16 = 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Works on registers alone.
    Compute,
    /// Loads one register, and leaves its base alone. The next load or store can overlap it.
    Load,
    /// Stores one register, and leaves its base alone.
    Store,
    /// Any other transfer, such as a `push`.
    Transfer,
    /// Makes this many of the next instructions conditional.
    IfThen(u8),
    /// An `isb`, which fetches the next instruction afresh.
    Flush,
    Sleep,
    Breakpoint,
}

/// The stage in which a branch's target is known, and can be fetched (DDI 0337G, Table 15-3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Decoded,
    Executed,
    Loaded,
}

/// A set of the core's registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Registers(u16);

impl Registers {
    pub const NONE: Self = Self(0);

    fn of(numbers: &[u16]) -> Self {
        Self(numbers.iter().fold(0, |set, number| set | 1 << number))
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub half_words: u8,
    /// Its cycles on its own, with no branch and no wait for memory.
    pub cycles: u8,
    pub kind: Kind,
    /// When its target is known, which matters only if it branches.
    pub target: Target,
    /// What a `Compute` or a `Load` writes.
    pub result: Registers,
    /// What its address is made from.
    pub address: Registers,
}

impl Instruction {
    pub const NOP: Self = Self {
        half_words: 1,
        cycles: 1,
        kind: Kind::Compute,
        target: Target::Executed,
        result: Registers::NONE,
        address: Registers::NONE,
    };
    const BRANCH: Self = Self { target: Target::Decoded, ..Self::NOP };

    /// Decodes the instruction that starts with the half-word `first`.
    pub fn decode(first: u16, second: u16) -> Self {
        if first >> 11 >= 0b11101 { Self { half_words: 2, ..wide(first, second) } } else { narrow(first) }
    }

    pub fn bytes(self) -> u32 {
        2 * u32::from(self.half_words)
    }
}

fn compute(cycles: u8, result: &[u16]) -> Instruction {
    Instruction { cycles, result: Registers::of(result), ..Instruction::NOP }
}

fn access(kind: Kind, cycles: u8, address: &[u16]) -> Instruction {
    Instruction { kind, cycles, target: Target::Loaded, address: Registers::of(address), ..Instruction::NOP }
}

fn load(result: u16, address: &[u16]) -> Instruction {
    Instruction { result: Registers::of(&[result]), ..access(Kind::Load, 2, address) }
}

fn multiple(list: u16, base: u16) -> Instruction {
    access(Kind::Transfer, 1 + list.count_ones() as u8, &[base])
}

fn narrow(code: u16) -> Instruction {
    let [low, middle, offset, high] = [0, 3, 6, 8].map(|shift| code >> shift & 7);
    let is_load = code & 0x800 != 0;
    let plain = |kind| Instruction { kind, ..Instruction::NOP };
    match code {
        // CMP, CMN, TST
        0x2800..=0x2fff | 0x4200..=0x423f | 0x4280..=0x42ff | 0x4500..=0x45ff => Instruction::NOP,
        0x0000..=0x1fff | 0x4000..=0x43ff | 0xb200..=0xb2ff | 0xba00..=0xbaff => compute(1, &[low]),
        0x2000..=0x3fff | 0xa000..=0xafff => compute(1, &[high]),
        0x46f7 | 0x4770 | 0x47f0 => Instruction::BRANCH, // to LR
        0x4400..=0x46ff => compute(1, &[code >> 4 & 8 | low]), // ADD, MOV
        0x4800..=0x4fff => load(high, &[PC]),
        0x5000..=0x55ff => access(Kind::Store, 2, &[middle, offset]),
        0x5600..=0x5fff => load(low, &[middle, offset]),
        0x6000..=0x8fff if is_load => load(low, &[middle]),
        0x6000..=0x8fff => access(Kind::Store, 1, &[middle]),
        0x9000..=0x97ff => access(Kind::Store, 1, &[SP]),
        0x9800..=0x9fff => load(high, &[SP]),
        0xb000..=0xb0ff => compute(1, &[SP]),
        0xb400..=0xb5ff | 0xbc00..=0xbdff => multiple(code & 0x1ff, SP), // PUSH, POP
        0xb660..=0xb67f => compute(2, &[]),                              // CPS
        0xbe00..=0xbeff => plain(Kind::Breakpoint),
        0xbf30 => plain(Kind::Sleep),
        0xbf00..=0xbfff if code & 0xf != 0 => plain(Kind::IfThen(4 - code.trailing_zeros() as u8)),
        0xc000..=0xcfff => multiple(code & 0xff, high), // STM, LDM
        0xd000..=0xe7ff => Instruction::BRANCH,
        _ => Instruction::NOP,
    }
}

fn wide(first: u16, second: u16) -> Instruction {
    let (base, result, other_result) = (first & 0xf, second >> 8 & 0xf, second >> 12);
    match first {
        // TBB, TBH
        0xe8d0..=0xe8df if second & 0xffe0 == 0xf000 => access(Kind::Transfer, 3, &[base, second & 0xf]),
        0xe800..=0xe9ff if first & 0x40 == 0 => multiple(second, base), // STM, LDM
        0xe840..=0xe85f | 0xe8c0..=0xe8df => access(Kind::Transfer, 2, &[base]), // exclusives
        0xe800..=0xe9ff => access(Kind::Transfer, 3, &[base]),          // LDRD, STRD
        0xf3bf if second & 0xfff0 == 0x8f60 => Instruction { kind: Kind::Flush, ..Instruction::NOP },
        0xf380..=0xf3ff if second & 0xd000 == 0x8000 => match first {
            0xf380..=0xf38f => compute(2, &[]), // MSR
            0xf3ef => compute(2, &[result]),    // MRS
            _ => Instruction::NOP,
        },
        0xf000..=0xf7ff if second & 0x8000 != 0 => Instruction::BRANCH,
        0xf800..=0xf9ff => wide_single_access(first, second),
        0xfb00..=0xfb0f if other_result != PC => compute(2, &[result]), // MLA, MLS
        0xfb80..=0xfb8f | 0xfba0..=0xfbaf => compute(5, &[result, other_result]), // SMULL, UMULL
        0xfb90..=0xfb9f | 0xfbb0..=0xfbbf => compute(12, &[result]),    // SDIV, UDIV
        0xfbc0..=0xfbcf | 0xfbe0..=0xfbef => compute(7, &[result, other_result]), // SMLAL, UMLAL
        _ if result == PC => Instruction::NOP,                          // comparisons
        _ => compute(1, &[result]),
    }
}

fn wide_single_access(first: u16, second: u16) -> Instruction {
    let (base, is_load) = (first & 0xf, first & 0x10 != 0);
    let has_long_offset = first & 0x80 != 0 || base == PC;
    let has_register_offset = !has_long_offset && second & 0x800 == 0;
    let changes_base = !has_long_offset && second & 0x900 == 0x900;
    let address: &[u16] = if has_register_offset { &[base, second & 0xf] } else { &[base] };
    if changes_base {
        access(Kind::Transfer, 2, address)
    } else if is_load {
        load(second >> 12, address)
    } else {
        access(Kind::Store, 1 + u8::from(has_register_offset), address)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn instructions_cost_what_the_manual_says() {
        for (assembly, first, second, bytes, cycles) in [
            ("adds r0, r1, r2", 0x1888, 0, 2, 1),
            ("ldr r0, [r1]", 0x6808, 0, 2, 2),
            ("str r0, [r1]", 0x6008, 0, 2, 1),
            ("str r0, [r1, r2]", 0x5088, 0, 2, 2),
            ("str.w r0, [r1, #4]", 0xf8c1, 0x0004, 4, 1),
            ("str r0, [r1], #4", 0xf841, 0x0b04, 4, 2),
            ("push {r4, r5, r7, lr}", 0xb5b0, 0, 2, 5),
            ("push.w {r8, r9, r10}", 0xe92d, 0x0700, 4, 4),
            ("ldrd r0, r1, [r2]", 0xe9d2, 0x0100, 4, 3),
            ("mul r0, r1, r2", 0xfb01, 0xf002, 4, 1),
            ("umull r0, r1, r2, r3", 0xfba2, 0x0103, 4, 5),
            ("udiv r0, r1, r2", 0xfbb1, 0xf0f2, 4, 12),
            ("mrs r0, primask", 0xf3ef, 0x8010, 4, 2),
        ] {
            let instruction = Instruction::decode(first, second);
            assert_eq!((instruction.bytes(), instruction.cycles), (bytes, cycles), "{assembly}");
        }
    }

    #[test]
    fn an_if_then_counts_its_block() {
        let kinds = [0xbf08, 0xbf0c, 0xbf01].map(|code| Instruction::decode(code, 0).kind);
        assert_eq!(kinds, [1, 2, 4].map(Kind::IfThen));
    }

    #[test]
    fn results_and_addresses_name_their_registers() {
        for (assembly, first, second, result, address) in [
            ("movs r3, #1", 0x2301, 0, &[3][..], &[][..]),
            ("mov r9, r1", 0x4689, 0, &[9], &[]),
            ("cmp r1, r2", 0x4291, 0, &[], &[]),
            ("cmp.w r1, #1", 0xf1b1, 0x0f01, &[], &[]),
            ("movt r4, #1", 0xf2c0, 0x0401, &[4], &[]),
            ("umull r0, r1, r2, r3", 0xfba2, 0x0103, &[0, 1], &[]),
            ("ldr r0, [r1, r2]", 0x5888, 0, &[0], &[1, 2]),
            ("ldr r8, [r1, #-4]", 0xf851, 0x8c04, &[8], &[1]),
            ("ldr.w r0, [lr, r3, lsl #2]", 0xf85e, 0x0023, &[0], &[14, 3]),
            ("str r2, [sp, #4]", 0x9201, 0, &[], &[SP]),
        ] {
            let instruction = Instruction::decode(first, second);
            let expected = (Registers::of(result), Registers::of(address));
            assert_eq!((instruction.result, instruction.address), expected, "{assembly}");
        }
    }
}
