//! Each count is worked out from the manuals' rules, in the comment beside it.

use super::*;

const ADDS: &[u16] = &[0x1888]; // adds r0, r1, r2
const ADD_WIDE: &[u16] = &[0xeb01, 0x0002]; // add.w r0, r1, r2
const DIVIDE: &[u16] = &[0xfbb1, 0xf0f2]; // udiv r0, r1, r2
const LOAD_R0: &[u16] = &[0x6808]; // ldr r0, [r1]
const LOAD_R2: &[u16] = &[0x681a]; // ldr r2, [r3]
const LOAD_THROUGH_R0: &[u16] = &[0x6802]; // ldr r2, [r0]
const LOAD_PAIR: &[u16] = &[0xe9d2, 0x0100]; // ldrd r0, r1, [r2]
const STORE: &[u16] = &[0x6018]; // str r0, [r3]
const STORE_INDEXED: &[u16] = &[0x5099]; // str r1, [r3, r2]
const IF_THEN_ELSE: &[u16] = &[0xbf0c]; // ite eq
const BRANCH: &[u16] = &[0xe000]; // b
const BRANCH_TO_R0: &[u16] = &[0x4700]; // bx r0
const LOAD_PC: &[u16] = &[0xf8d0, 0xf000]; // ldr pc, [r0]
const TABLE_BRANCH: &[u16] = &[0xe8d0, 0xf001]; // tbb [r0, r1]

/// The start of a line, well clear of a test's own code.
const TARGET: u32 = FLASH.start + 0x400;

/// Starts `code` with the buffers full. At `TARGET` are a 16-bit instruction and then 32-bit ones.
fn pipeline(wait_states: u32, code: &[&[u16]]) -> Pipeline {
    let mut half_words = code.concat();
    half_words.resize((TARGET - FLASH.start) as usize / 2, ADDS[0]);
    half_words.extend([ADDS, ADD_WIDE, ADD_WIDE].concat());
    let mut pipeline =
        Pipeline::new(&Vec::from_iter(half_words.into_iter().flat_map(u16::to_le_bytes)), FLASH.start);
    pipeline.set_wait_states(wait_states);
    pipeline
}

fn execute(pipeline: &mut Pipeline, count: usize) -> u32 {
    (0..count).map(|_| pipeline.execute().unwrap().0.0).sum()
}

fn cycles(code: &[&[u16]]) -> u32 {
    execute(&mut pipeline(0, code), code.len())
}

/// The cycles of sixty more of an instruction, once the buffers' head start is spent.
fn steady_cycles(wait_states: u32, instruction: &[u16]) -> u32 {
    let mut pipeline = pipeline(wait_states, &[instruction; 120]);
    execute(&mut pipeline, 60);
    execute(&mut pipeline, 60)
}

/// From the start of `branch` until its target can start. A division before it leaves flash idle.
fn branch_cycles(wait_states: u32, branch: &[u16], target: u32) -> u32 {
    let mut pipeline = pipeline(wait_states, &[&[0xfbb1, 0xf5f2], branch]); // udiv r5, r1, r2
    execute(&mut pipeline, 1);
    execute(&mut pipeline, 1) + pipeline.arrive(target).0
}

#[test]
fn the_prefetch_buffer_keeps_up_with_16_bit_code() {
    // A line takes three cycles to read, and four to execute.
    assert_eq!(steady_cycles(2, ADDS), 60);
}

#[test]
fn dense_32_bit_code_is_limited_by_fetching() {
    // Thirty lines take two cycles each to execute, and one, two or three to read.
    assert_eq!([0, 1, 2].map(|wait_states| steady_cycles(wait_states, ADD_WIDE)), [60, 60, 90]);
}

#[test]
fn a_slow_instruction_hides_the_fetching() {
    assert_eq!(steady_cycles(2, DIVIDE), 60 * 12);
}

#[test]
fn loads_and_stores_pair_as_in_the_manual() {
    assert_eq!(cycles(&[LOAD_R0, LOAD_R2]), 3);
    assert_eq!(cycles(&[LOAD_R0, LOAD_R2, LOAD_R0]), 4);
    assert_eq!(cycles(&[LOAD_R0, STORE]), 3);
    assert_eq!(cycles(&[LOAD_R0, STORE_INDEXED]), 3);
    assert_eq!(cycles(&[STORE_INDEXED, LOAD_R0]), 2 + 2);
    assert_eq!(cycles(&[LOAD_R0, LOAD_PAIR]), 2 + 3);
}

#[test]
fn an_address_waits_for_the_instruction_that_makes_it() {
    assert_eq!(cycles(&[LOAD_R0, LOAD_THROUGH_R0]), 2 + 2);
    assert_eq!(cycles(&[ADDS, LOAD_THROUGH_R0]), 1 + 1 + 2);
    assert_eq!(cycles(&[ADDS, LOAD_R2]), 1 + 2);
}

#[test]
fn an_if_then_folds_into_a_16_bit_instruction() {
    assert_eq!(cycles(&[ADDS, IF_THEN_ELSE]), 1);
    assert_eq!(cycles(&[ADD_WIDE, IF_THEN_ELSE]), 2);
}

#[test]
fn an_instruction_whose_condition_fails_takes_a_cycle() {
    let mut pipeline = pipeline(0, &[IF_THEN_ELSE, DIVIDE, ADDS]);
    execute(&mut pipeline, 1);
    assert_eq!(pipeline.arrive(FLASH.start + 6), Cycles(1));
    assert!(pipeline.is_in_conditional_block());
    execute(&mut pipeline, 1);
    assert!(!pipeline.is_in_conditional_block());
}

#[test]
fn a_refill_takes_one_to_three_cycles() {
    assert_eq!(branch_cycles(0, BRANCH, TARGET), 1 + 1);
    assert_eq!(branch_cycles(0, BRANCH_TO_R0, TARGET), 1 + 2);
    // This target lies across two words.
    assert_eq!(branch_cycles(0, BRANCH_TO_R0, TARGET + 2), 1 + 3);
    assert_eq!(branch_cycles(0, LOAD_PC, TARGET), 2 + 3);
    assert_eq!(branch_cycles(0, TABLE_BRANCH, TARGET), 3 + 3);
}

#[test]
fn a_refill_waits_for_each_line_of_its_target() {
    assert_eq!(branch_cycles(2, BRANCH_TO_R0, TARGET), 1 + 2 + 2);
    // The second line takes another three cycles.
    assert_eq!(branch_cycles(2, BRANCH_TO_R0, TARGET + 6), 1 + 2 + 2 + 3);
}

#[test]
fn a_target_that_is_known_early_is_fetched_during_the_instruction_before() {
    assert_eq!(branch_cycles(2, BRANCH, TARGET), 1 + 1);
}

#[test]
fn each_word_of_flash_data_pays_the_wait_states() {
    for wait_states in 0..=2 {
        let mut pipeline = pipeline(wait_states, &[LOAD_PAIR]);
        execute(&mut pipeline, 1);
        assert_eq!([pipeline.read_flash(), pipeline.read_flash()], [Cycles(wait_states); 2]);
    }
}

#[test]
fn flash_data_waits_for_a_prefetch_that_has_begun() {
    let mut pipeline = pipeline(2, &[BRANCH_TO_R0, ADDS, ADDS, ADDS, LOAD_R0]);
    execute(&mut pipeline, 1);
    _ = pipeline.arrive(FLASH.start + 8);
    execute(&mut pipeline, 1);
    // The next line is read while the load is decoded, while it gives its address, and for one cycle more.
    assert_eq!(pipeline.read_flash(), Cycles(1 + 2));
}

#[test]
fn an_interrupt_takes_twelve_cycles_to_enter_and_ten_to_leave() {
    // The vector, the handler and the interrupted code each come from flash.
    for (wait_states, entry, exit) in [(0, 12, 10), (2, 12 + 2 + 2, 10 + 2)] {
        let mut pipeline = pipeline(wait_states, &[]);
        assert_eq!(pipeline.enter_interrupt(TARGET | 1), Cycles(entry));
        execute(&mut pipeline, 1);
        assert_eq!(pipeline.leave_interrupt(FLASH.start), Cycles(exit));
    }
}
