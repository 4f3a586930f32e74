//! Cuts an image's functions into basic blocks.

use std::collections::BTreeSet;
use std::ops::Range;

use goblin::elf::program_header::{PF_W, PF_X};
use iced_x86::{Decoder, DecoderOptions, FlowControl, Instruction, Mnemonic};

use super::{Function, Image};

/// The code of an image, by address. An address is the one that `nm` and `objdump` show.
#[derive(Debug, Default)]
pub struct Blocks {
    /// Each is entered at its start only. A call does not end one.
    pub blocks: Vec<Range<u32>>,
    /// With the parts that the compiler split off, and once for all names of one address.
    pub functions: Vec<Body>,
}

/// The code under one symbol.
#[derive(Debug)]
pub struct Body {
    pub function: Function,
    pub bytes: Range<u32>,
    /// Its part of [`Blocks::blocks`].
    pub blocks: Range<usize>,
}

impl Image {
    pub fn blocks(&self) -> &Blocks {
        self.blocks.get_or_init(|| {
            let mut functions: Vec<&Function> = self.functions.iter().chain(&self.cold_parts).collect();
            functions.sort_by_key(|function| (function.offset, &function.name));
            let mut end = 0;
            functions.retain(|function| {
                let is_kept = function.offset >= end && self.code_of(function).is_some();
                if is_kept {
                    end = function.offset + function.size;
                }
                is_kept
            });
            // A cold part and its function jump into each other, so targets are gathered over all.
            let mut targets = vec![false; end];
            let decoded: Vec<Vec<Step>> =
                functions.iter().map(|function| self.steps(function, &mut targets)).collect();
            let mut all = Blocks::default();
            for (function, steps) in functions.into_iter().zip(decoded) {
                let (first, start) = (all.blocks.len(), function.offset as u32);
                cut(start, &steps, &targets, &mut all.blocks);
                let (bytes, blocks) = (start..start + function.size as u32, first..all.blocks.len());
                all.functions.push(Body { function: function.clone(), bytes, blocks });
            }
            all
        })
    }

    /// The instructions of a function, unless it has none or lies outside the code that never changes.
    pub fn code_of(&self, function: &Function) -> Option<&[u8]> {
        let segment = self.segments().find(|segment| segment.vm_range().contains(&function.offset))?;
        let is_code = segment.p_flags & (PF_X | PF_W) == PF_X && function.size > 0;
        self.loaded(function.offset, function.size).filter(|_| is_code)
    }

    /// Marks the targets of a function's jumps. Hand-written code may hold data, and a breakpoint
    /// there would change it, so a function that does not decode cleanly, or points into itself, is
    /// taken as one step.
    fn steps(&self, function: &Function, targets: &mut [bool]) -> Vec<Step> {
        let (code, start) = (self.code_of(function).unwrap_or_default(), function.offset as u64);
        let whole = vec![Step { length: code.len() as u32, flow: Flow::Leaves }];
        let mut decoder = Decoder::with_ip(64, code, start, DecoderOptions::NONE);
        let (mut steps, mut jumps, mut starts) = (Vec::new(), BTreeSet::new(), vec![false; code.len()]);
        let mut instruction = Instruction::default();
        while decoder.can_decode() {
            starts[decoder.position()] = true;
            decoder.decode_out(&mut instruction);
            let reads_itself = instruction.is_ip_rel_memory_operand()
                && (start + 1..start + code.len() as u64).contains(&instruction.ip_rel_memory_address());
            if instruction.is_invalid() || reads_itself {
                return whole;
            }
            let flow = match instruction.flow_control() {
                FlowControl::ConditionalBranch => Flow::Branches,
                FlowControl::IndirectBranch => Flow::Switches,
                FlowControl::UnconditionalBranch | FlowControl::Return | FlowControl::Exception => {
                    Flow::Leaves
                }
                _ if matches!(instruction.mnemonic(), Mnemonic::Nop | Mnemonic::Int3) => Flow::Pads,
                _ => Flow::GoesOn,
            };
            if matches!(flow, Flow::Branches | Flow::Leaves) && instruction.near_branch_target() != 0 {
                jumps.insert(instruction.near_branch_target());
            }
            steps.push(Step { length: instruction.len() as u32, flow });
        }
        if jumps.range(start..start + code.len() as u64).any(|jump| !starts[(jump - start) as usize]) {
            return whole;
        }
        for jump in jumps {
            if let Some(target) = targets.get_mut(jump as usize) {
                *target = true;
            }
        }
        steps
    }
}

/// One instruction.
struct Step {
    length: u32,
    flow: Flow,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    GoesOn,
    /// It may be there only to align the next block.
    Pads,
    Branches,
    Leaves,
    /// It jumps to an address that is known only when it runs.
    Switches,
}

/// What follows a jump and is the target of none is a case of a `switch`, if the function has one.
/// Otherwise it is padding, data or the handler of an exception, and belongs to no block.
fn cut(start: u32, steps: &[Step], targets: &[bool], blocks: &mut Vec<Range<u32>>) {
    let has_switch = steps.iter().any(|step| step.flow == Flow::Switches);
    let (mut at, mut is_reached, mut is_open) = (start, true, false);
    for step in steps {
        let is_target = targets[at as usize];
        is_reached |= is_target || has_switch && step.flow != Flow::Pads;
        if is_reached {
            match blocks.last_mut().filter(|_| is_open && !is_target) {
                Some(block) => block.end += step.length,
                None => blocks.push(at..at + step.length),
            }
        }
        is_open = is_reached && matches!(step.flow, Flow::GoesOn | Flow::Pads);
        is_reached &= !matches!(step.flow, Flow::Leaves | Flow::Switches);
        at += step.length;
    }
}
