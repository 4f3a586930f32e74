//! A log of a guest's calls into the virtual OS, for finding where two runs part.
//!
//! Only a guest that keeps one has its imports bound to stubs, so others pay nothing. A stub notes
//! the call and takes the place of its return address. The log's own code runs on a stack of its
//! own, so the guest finds on its stack what it would have found anyway.

mod signatures;
mod values;

use std::arch::naked_asm;
use std::collections::BTreeMap;
use std::fmt::Write;

use self::values::Values;
use crate::loader::far_jump;
use crate::machine::{Machine, RUNNING};
use crate::memory::{PAGE, Ptr, Region};
use crate::os::context::{errno, set_errno};
use crate::os::threads::STEP_NS;
use crate::{Result, calls};

const STACK_BYTES: usize = 256 << 10;

pub struct CallLog {
    imports: Vec<Import>,
    /// The calls that have not returned, by the place of their return address.
    open: BTreeMap<usize, Call>,
    /// The address of the code that every call returns to.
    way_back: usize,
    /// The names of addresses in the guest's modules, which are slow to find.
    names: BTreeMap<usize, String>,
    lines: String,
    stack: Region,
}

struct Import {
    name: String,
    signature: &'static str,
    address: usize,
}

struct Call {
    import: usize,
    thread: usize,
    registers: [usize; 6],
    /// As they were when it was called.
    arguments: String,
    return_address: usize,
}

impl CallLog {
    /// Sends the calls of a guest that has not yet run through a new log.
    pub fn attach(machine: &mut Machine) -> Result<Box<Self>> {
        let stack = Region::guarded(STACK_BYTES, PAGE)?;
        // mov r10, STACK
        let load_stack = [&[0x49, 0xBA][..], &stack.range().end.to_le_bytes()].concat();
        let way_back =
            machine.linked.add_code(&[&load_stack[..], &far_jump(leave as *const () as usize)].concat())?;
        let mut imports = Vec::new();
        machine.linked.wrap_imports(|name| {
            let (address, signature) = (calls::find_virtual(name)?, signatures::find(name));
            // mov r11d, NUMBER
            let load_number = [&[0x41, 0xBB][..], &(imports.len() as u32).to_le_bytes()].concat();
            imports.push(Import { name: name.to_owned(), signature, address });
            Some([&load_number[..], &load_stack, &far_jump(enter as *const () as usize)].concat())
        })?;
        Ok(Box::new(Self {
            imports,
            open: BTreeMap::new(),
            way_back,
            names: BTreeMap::new(),
            lines: String::new(),
            stack,
        }))
    }

    /// The lines of the calls that have returned since this was last asked.
    pub fn take_lines(&mut self) -> String {
        std::mem::take(&mut self.lines)
    }

    /// A line for each call that has not returned, by thread and from the outermost in.
    pub fn open_lines(&self, machine: &Machine) -> String {
        let mut calls: Vec<&Call> = self.open.values().rev().collect();
        calls.sort_by_key(|call| call.thread);
        let mut lines = String::new();
        for call in calls {
            begin_line(&mut lines, machine, call, &self.imports[call.import].name);
            lines.push_str(" has not returned\n");
        }
        lines
    }
}

fn begin_line(lines: &mut String, machine: &Machine, call: &Call, name: &str) {
    let (threads, Call { thread, arguments, .. }) = (&machine.os.threads, call);
    let (now_ms, thread_name) = (threads.now_ns / STEP_NS, threads.name_of(*thread).escape_default());
    _ = write!(lines, "{}.{:03} {thread}:{thread_name} {name}({arguments})", now_ms / 1000, now_ms % 1000);
}

/// Gives the log to code that runs on its stack, and keeps the guest's `errno` from that code.
fn with_log(action: impl FnOnce(&mut CallLog, &Machine) -> usize) -> usize {
    // SAFETY: a stub is reached from guest code alone, and no import borrows the machine across that.
    let machine = unsafe { &mut *RUNNING.with(|running| running.machine.get()) };
    let (mut log, error) = (machine.call_log.take().expect("only a guest with a log has stubs"), errno());
    let address = action(&mut log, machine);
    machine.call_log = Some(log);
    set_errno(error);
    address
}

/// Notes a call, and gives the address that serves it.
extern "C" fn entered(registers: &[usize; 6], return_place: Ptr<usize>, import: u32) -> usize {
    with_log(|log, machine| {
        debug_assert!(log.stack.range().contains(&crate::os::context::stack_pointer()));
        let Import { signature, address, .. } = log.imports[import as usize];
        let arguments = Values { machine, names: &mut log.names }.arguments(signature, registers);
        let (thread, return_address) = (RUNNING.with(|running| running.thread_id.get()), return_place.get());
        let call = Call { import: import as usize, thread, registers: *registers, arguments, return_address };
        log.open.insert(return_place.address(), call);
        return_place.set(log.way_back);
        address
    })
}

/// Writes the line of a call that has returned, and gives the address that it returns to.
extern "C" fn left(result: usize, stack_pointer: usize, float_result: f64) -> usize {
    let error = errno();
    with_log(|log, machine| {
        let call =
            log.open.remove(&(stack_pointer - size_of::<usize>())).expect("a call that returns was made");
        let Import { name, signature, .. } = &log.imports[call.import];
        begin_line(&mut log.lines, machine, &call, name);
        let results = Values { machine, names: &mut log.names }.results(
            signature,
            &call.registers,
            result,
            float_result,
            error,
        );
        log.lines.extend([&results, "\n"]);
        call.return_address
    })
}

/// Between a caller and its import, with the log's stack in `r10` and the import's number in `r11`.
/// It keeps every register that can hold an argument.
#[unsafe(naked)]
unsafe extern "C" fn enter() {
    naked_asm!(
        "xchg rsp, r10",
        ".irp register, r10, rax, r9, r8, rcx, rdx, rsi, rdi",
        "push \\register",
        ".endr",
        "mov rdi, rsp",
        "sub rsp, 128",
        ".irp number, 0, 1, 2, 3, 4, 5, 6, 7",
        "movaps [rsp + 16 * \\number], xmm\\number",
        ".endr",
        "mov rsi, r10",
        "mov edx, r11d",
        "call {}",
        "mov r11, rax",
        ".irp number, 0, 1, 2, 3, 4, 5, 6, 7",
        "movaps xmm\\number, [rsp + 16 * \\number]",
        ".endr",
        "add rsp, 128",
        ".irp register, rdi, rsi, rdx, rcx, r8, r9, rax, rsp",
        "pop \\register",
        ".endr",
        "jmp r11",
        sym entered,
    )
}

/// Between an import and its caller, with the log's stack in `r10`. It keeps the result.
#[unsafe(naked)]
unsafe extern "C" fn leave() {
    naked_asm!(
        "xchg rsp, r10",
        "push r10",
        "push rax",
        "sub rsp, 16",
        "movaps [rsp], xmm0",
        "mov rdi, rax",
        "mov rsi, r10",
        "call {}",
        "mov r11, rax",
        "movaps xmm0, [rsp]",
        "add rsp, 16",
        "pop rax",
        "pop rsp",
        "jmp r11",
        sym left,
    )
}
