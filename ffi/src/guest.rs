//! One private copy of a program, run a millisecond at a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::call_log::CallLog;
use crate::coverage::{Hit, Recorder};
use crate::loader::Linked;
use crate::machine::{HOOKS, Machine, RUNNING, STACK_HEADROOM_BYTES};
use crate::memory::Region;
use crate::os::Os;
use crate::os::context::STACK_GUARD_BYTES;
use crate::os::heap::ARENA_BYTES;
use crate::os::net::{Endpoint, Port};
use crate::os::polling::Polled;
use crate::{Hooks, Program, Result, Snapshot, Trap, calls, faults, signals};

/// What a guest finds when it starts.
#[derive(Debug, Clone, Default)]
pub struct Boot {
    /// With the program's name first.
    pub arguments: Vec<String>,
    /// The only files there are, by path from the working folder.
    pub files: Vec<(String, Vec<u8>)>,
    /// Standard input gives this and then blocks for ever.
    pub input: Vec<u8>,
    /// Where the host is connected. [`Port`] `n` is the `n`th of these.
    pub endpoints: Vec<Endpoint>,
    /// For `rand`, until the guest seeds it.
    pub seed: u64,
    /// Keeps the program's debug information in its copy.
    pub debug_info: bool,
}

/// A running copy of a [`Program`]. It stays on the thread that made it.
pub struct Guest {
    machine: Box<Machine>,
    identity: u64,
    /// The snapshot that memory is most like, for the next to share pages with.
    nearest: Option<Snapshot>,
}

impl Guest {
    /// Loads a copy. None of its code runs before the first step.
    pub fn new(program: &Program, boot: Boot) -> Result<Self> {
        static IDENTITIES: AtomicU64 = AtomicU64::new(0);
        signals::prepare_thread()?;
        HOOKS.prepare();
        let arena = Region::low(ARENA_BYTES)?;
        let variables = calls::set_up_variables(&arena);
        let linked = Linked::new(program, variables.start, boot.debug_info)?;
        let os = Os::new(boot, variables.end..arena.range().end);
        let mut machine = Machine {
            os,
            linked,
            arena,
            arena_touched: variables.end,
            stacks: Vec::new(),
            call_log: None,
            recorder: None,
            hooks: None,
        };
        calls::spawn_main(&mut machine)?;
        Ok(Self { machine: Box::new(machine), identity: IDENTITIES.fetch_add(1, Relaxed), nearest: None })
    }

    /// Runs until every thread is blocked, and moves the clock on by a millisecond.
    /// After a trap it gives that trap again, until a snapshot is restored.
    ///
    /// # Panics
    /// If a hook panics or an invariant is broken. Neither is ever a trap.
    #[inline]
    pub fn step(&mut self, hooks: &mut dyn Hooks) -> std::result::Result<(), Trap> {
        let start_ns = self.machine.os.threads.now_ns;
        if self.machine.os.trap.is_none() && self.machine.os.threads.wake_due() {
            self.run(hooks);
        }
        self.machine.os.threads.advance_clock(start_ns, self.machine.os.trap.is_some());
        self.machine.os.trap.clone().map_or(Ok(()), Err)
    }

    fn run(&mut self, hooks: &mut dyn Hooks) {
        // SAFETY: only the lifetime changes, and the pointer is cleared before the borrow ends.
        self.machine.hooks =
            Some(unsafe { std::mem::transmute::<*mut (dyn Hooks + '_), *mut dyn Hooks>(hooks) });
        let machine = &raw mut *self.machine;
        RUNNING.with(|running| {
            running.steps.store(running.steps.load(Relaxed) + 1, Relaxed);
            running.overdue.store(false, Relaxed);
            assert!(running.machine.replace(machine).is_null(), "one guest runs at a time on a thread");
            let mut fault = None;
            // SAFETY: the machine is borrowed for this call, and each borrow through the pointer
            // ends before a thread is resumed.
            unsafe {
                while let Some(mut context) = (*machine).os.next_to_run() {
                    let thread = (*machine).os.threads.current();
                    running.thread_id.set(thread.id);
                    running.polls_left.set(thread.polling.polls_of_a_turn());
                    running.polled.set(Polled::OtherThreads);
                    let stack = (&(*machine).stacks)[(*machine).os.threads.current_slot()].range();
                    running.stack_floor.set(stack.start + STACK_GUARD_BYTES + STACK_HEADROOM_BYTES);
                    running.trap_handler.set(Some(context.trap_handler()));
                    context.resume();
                    running.trap_handler.set(None);
                    (*machine).os.threads.put_back(context);
                    fault = running.fault.take();
                    if fault.is_some() {
                        break;
                    }
                }
            }
            running.machine.set(std::ptr::null_mut());
            if let Some(fault) = fault {
                self.machine.os.trap = Some(faults::settle(&self.machine, running, fault));
            }
        });
        let Machine { os, linked, hooks, .. } = &mut *self.machine;
        *hooks = None;
        if !os.has_reached_main {
            linked.missing.close(&mut os.skipped_imports);
        }
        if os.trap.is_none() && os.threads.is_deadlocked() {
            os.trap = Some(Trap::hang(format!(
                "deadlocked: {}",
                os.threads.describe_waits(|at| linked.name_at(at))
            )));
        }
        if os.trap.is_some() {
            faults::blame_skipped_imports(&mut self.machine);
        }
    }

    /// Gives the guest bytes: one datagram, or the next part of a stream.
    #[inline]
    pub fn send(&mut self, port: Port, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.machine.os.net.deliver(port, bytes);
            self.machine.os.last_input_ns = Some(self.machine.os.threads.now_ns);
            self.machine.os.threads.wake_for_input();
        }
    }

    /// Appends what the guest has sent since the last call.
    #[inline]
    pub fn receive(&mut self, port: Port, bytes: &mut Vec<u8>) {
        if self.machine.os.net.collect(port, bytes) {
            self.machine.os.note_output();
        }
    }

    /// The end of what it wrote to standard output and standard error.
    pub fn console(&self) -> String {
        String::from_utf8_lossy(&self.machine.os.console).into_owned()
    }

    /// The imports of libraries that are not loaded which its static initialisers used, to no effect.
    pub fn skipped_imports(&self) -> Vec<&str> {
        let Machine { os, linked, .. } = &*self.machine;
        os.skipped_imports.iter().map(|&number| &*linked.missing.imports[number].name).collect()
    }

    /// From its first step on, keeps a line for each of its calls into the virtual OS.
    ///
    /// # Panics
    /// If it has run already, or a snapshot has been made of it.
    pub fn log_calls(&mut self) -> Result<()> {
        assert!(
            self.machine.os.threads.now_ns == 0 && self.nearest.is_none(),
            "calls are logged from the start"
        );
        self.machine.call_log = Some(CallLog::attach(&mut self.machine)?);
        Ok(())
    }

    /// From its first step on, notes when each block of the program first runs. A debugger would stop
    /// at every one of them.
    ///
    /// # Panics
    /// If it has run already, or a snapshot has been made of it.
    pub fn record_blocks(&mut self) -> Result<()> {
        assert!(
            self.machine.os.threads.now_ns == 0 && self.nearest.is_none(),
            "blocks are noted from the start"
        );
        self.machine.recorder = Some(Recorder::attach(self.machine.linked.firmware())?);
        Ok(())
    }

    /// The blocks that have run since power-on, in order, after [`Guest::record_blocks`].
    pub fn hits(&self) -> &[Hit] {
        self.machine.recorder.as_ref().map_or(&[], Recorder::hits)
    }

    /// The lines of the calls that have returned since this was last asked.
    pub fn take_calls(&mut self) -> String {
        self.machine.call_log.as_mut().map(|log| log.take_lines()).unwrap_or_default()
    }

    /// The lines of the calls that have not returned.
    pub fn open_calls(&self) -> String {
        self.machine.call_log.as_ref().map(|log| log.open_lines(&self.machine)).unwrap_or_default()
    }

    /// Its files, by path.
    pub fn files(&self) -> impl Iterator<Item = (&str, &Arc<Vec<u8>>)> {
        self.machine.os.files.contents()
    }

    pub fn snapshot(&mut self) -> Snapshot {
        let snapshot = Snapshot::take(self.identity, &self.machine, self.nearest.as_ref());
        self.nearest = Some(snapshot.clone());
        snapshot
    }

    /// # Panics
    /// If another guest made the snapshot, or this one logs its calls.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        assert_eq!(snapshot.guest, self.identity, "a snapshot is valid only in the guest that made it");
        assert!(self.machine.call_log.is_none(), "a log of calls only goes forwards");
        snapshot.restore(&mut self.machine);
        self.nearest = Some(snapshot.clone());
    }
}
