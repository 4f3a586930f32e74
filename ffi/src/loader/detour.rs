//! Sends every call of a function elsewhere, and keeps the function callable.

use iced_x86::{
    BlockEncoder, BlockEncoderOptions, Code, Decoder, DecoderOptions, Instruction, InstructionBlock,
};

use super::module::Module;
use crate::{Error, Function, Result};

const NEAR_JUMP_BYTES: usize = 5;

/// Code that jumps anywhere and changes no register.
pub fn far_jump(target: usize) -> Vec<u8> {
    [&[0xFF, 0x25, 0, 0, 0, 0][..], &target.to_le_bytes()].concat()
}

fn refuse(function: &Function, cause: &str) -> Error {
    Error::Program(format!(
        "Avis cannot attach to `{}`, because {cause}; build it with other optimisation flags",
        function.name
    ))
}

/// Makes the function jump to `target`.
pub fn redirect(module: &mut Module, function: &Function, target: usize) -> Result<()> {
    if module.image.room_at(function) < NEAR_JUMP_BYTES {
        return Err(refuse(function, "it is too short"));
    }
    let from = module.base + function.offset + NEAR_JUMP_BYTES;
    let distance = match i32::try_from(target.wrapping_sub(from) as isize) {
        Ok(distance) => distance,
        Err(_) => (module.add_code(&far_jump(target))? - from) as i32,
    };
    module.patch(function.offset, &[&[0xE9][..], &distance.to_le_bytes()].concat())
}

/// Moves the instructions that [`redirect`] overwrites. Returns an address that acts as the function did.
pub fn trampoline(module: &mut Module, function: &Function) -> Result<usize> {
    let image = module.image.clone();
    let code =
        image.loaded(function.offset, function.size).ok_or_else(|| refuse(function, "it has no code"))?;
    let start = (module.base + function.offset) as u64;
    let body: Vec<Instruction> =
        Decoder::with_ip(64, code, start, DecoderOptions::NONE).into_iter().collect();
    let overwritten = start..start + NEAR_JUMP_BYTES as u64;
    let moved_count = body.iter().take_while(|instruction| overwritten.contains(&instruction.ip())).count();
    let (moved, rest) = body.split_at(moved_count);
    if rest.iter().any(|instruction| overwritten.contains(&instruction.near_branch_target())) {
        return Err(refuse(function, "it jumps back into its first bytes"));
    }
    let mut moved = moved.to_vec();
    if let Some(next) = rest.first() {
        moved.push(
            Instruction::with_branch(Code::Jmp_rel32_64, next.ip())
                .map_err(|e| refuse(function, &e.to_string()))?,
        );
    }
    let block = InstructionBlock::new(&moved, module.next_code() as u64);
    let encoded = BlockEncoder::encode(64, block, BlockEncoderOptions::NONE);
    module.add_code(&encoded.map_err(|error| refuse(function, &error.to_string()))?.code_buffer)
}
