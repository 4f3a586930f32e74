//! What each function does, apart from the addresses at which it and all that it uses happen to lie.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic};

use super::symbols::SWITCH_TABLE;
use super::{Body, Image};

/// A stub of the procedure linkage table is a marker and a jump.
const STUB_BYTES: usize = 11;

struct Places<'a> {
    image: &'a Image,
    /// The end and the name of each variable, by its start.
    variables: BTreeMap<usize, (usize, &'a str)>,
    /// The import or the address that the loader writes to a place.
    slots: BTreeMap<usize, Result<&'a str, usize>>,
}

impl Image {
    /// One for each of `blocks().functions`. Two builds give a function the same one if it has the same
    /// instructions, refers to things of the same names, and reads the same unnamed numbers. The tables
    /// that the compiler makes of a `switch` count too. Texts and other tables are data.
    pub fn fingerprints(&self) -> Vec<u64> {
        let slot = |relocation: &goblin::elf::Reloc| {
            let symbol = self.symbols.get(relocation.r_sym).filter(|_| relocation.r_sym > 0);
            let content = symbol.map(|it| it.name.as_str()).ok_or(relocation.r_addend.unwrap_or(0) as usize);
            (relocation.r_offset as usize, content)
        };
        let variables = self.variables.iter().map(|(name, range)| (range.start, (range.end, name.as_str())));
        let places = Places {
            image: self,
            variables: variables.collect(),
            slots: self.relocations.iter().map(slot).collect(),
        };
        self.blocks().functions.iter().map(|body| places.fingerprint(body)).collect()
    }
}

impl Places<'_> {
    fn fingerprint(&self, body: &Body) -> u64 {
        let (code, mut hasher) =
            (self.image.code_of(&body.function).unwrap_or_default(), DefaultHasher::new());
        let mut decoder = Decoder::with_ip(64, code, body.bytes.start.into(), DecoderOptions::NONE);
        let mut instruction = Instruction::default();
        while decoder.can_decode() {
            let start = decoder.position();
            decoder.decode_out(&mut instruction);
            let (bytes, target) = (&code[start..decoder.position()], instruction.near_branch_target());
            if target != 0 && !body.bytes.contains(&(target as u32)) {
                instruction.mnemonic().hash(&mut hasher);
                self.callee(target as usize).hash(&mut hasher);
            } else if instruction.is_ip_rel_memory_operand() {
                let fields = decoder.get_constant_offsets(&instruction);
                let (at, length) = (fields.displacement_offset(), fields.displacement_size());
                (bytes.get(..at), bytes.get(at + length..)).hash(&mut hasher);
                self.hash_operand(body, &instruction, &mut hasher);
            } else {
                bytes.hash(&mut hasher);
            }
        }
        hasher.finish()
    }

    fn callee(&self, address: usize) -> Option<&str> {
        self.name_at(address).map(|(name, _)| name).or_else(|| {
            let stub = self.image.loaded(address, STUB_BYTES)?;
            let mut decoder = Decoder::with_ip(64, stub, address as u64, DecoderOptions::NONE);
            let jump = decoder.iter().find(Instruction::is_ip_rel_memory_operand)?;
            self.slots.get(&(jump.ip_rel_memory_address() as usize))?.ok()
        })
    }

    fn hash_operand(&self, body: &Body, instruction: &Instruction, hasher: &mut DefaultHasher) {
        let address = instruction.ip_rel_memory_address() as usize;
        let constant = |length| {
            self.image
                .loaded(address, length)
                .filter(|_| !self.image.writable().any(|it| it.contains(&address)))
        };
        match (self.name_at(address), self.slots.get(&address)) {
            (Some((name, _)), _) if name.starts_with(SWITCH_TABLE) => {
                self.image
                    .variables
                    .get(name)
                    .and_then(|table| constant(table.end.saturating_sub(address)))
                    .hash(hasher);
            }
            (Some(named), _) => named.hash(hasher),
            (None, Some(Ok(import))) => import.hash(hasher),
            (None, Some(Err(pointer))) => self.name_at(*pointer).hash(hasher),
            _ if instruction.mnemonic() == Mnemonic::Lea => {
                self.cases(body, address).for_each(|case| case.hash(hasher))
            }
            _ => constant(instruction.memory_size().size()).hash(hasher),
        }
    }

    /// Where in the function a table of jumps leads. Its entries count from the table, and any other data has none.
    fn cases(&self, body: &Body, table: usize) -> impl Iterator<Item = u32> {
        (table..).step_by(4).map_while(move |entry| {
            let target = (table as u32)
                .wrapping_add(u32::from_le_bytes(self.image.loaded(entry, 4)?.try_into().ok()?));
            body.bytes.contains(&target).then(|| target - body.bytes.start)
        })
    }

    /// With the offset in a variable. Where a jump enters a function's other part depends on that part's layout.
    fn name_at(&self, address: usize) -> Option<(&str, usize)> {
        let functions = &self.image.blocks().functions;
        let before =
            functions[..functions.partition_point(|body| body.bytes.start as usize <= address)].last();
        if let Some(body) = before.filter(|body| address < body.bytes.end as usize) {
            return Some((&body.function.name, 0));
        }
        let (start, (end, name)) = self.variables.range(..=address).next_back()?;
        (address < *end).then_some((name, address - start))
    }
}
