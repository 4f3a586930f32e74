//! The thread table, the virtual clock and the schedule: first ready, first run, until it blocks.

use std::collections::VecDeque;

use super::context::{Context, Suspender, stack_pointer};
use super::polling::Polling;

pub const STEP_NS: u64 = 1_000_000;
pub const MOST_THREADS: usize = 128;

/// What a blocked thread waits for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    /// Only its deadline.
    Sleep,
    /// Any descriptor to become readable.
    Input,
    Mutex(usize),
    Condition(usize),
    Semaphore(usize),
    /// A word of memory to change: a futex, a read-write lock or a `pthread_once`.
    Word(usize),
    Join(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wake {
    Woken,
    TimedOut,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Life {
    Running,
    /// With its result, until it is joined.
    Finished(usize),
    /// The slot can be used again.
    Gone,
}

#[derive(Clone)]
pub struct Thread {
    pub context: Context,
    /// Its `pthread_t`, which is never used again.
    pub id: usize,
    pub name: String,
    pub life: Life,
    pub is_detached: bool,
    pub wake: Wake,
    pub polling: Polling,
    /// The thread that holds the mutex it waits for.
    pub waits_on: Option<usize>,
    /// The values of `pthread_setspecific`, by key.
    pub specifics: Vec<usize>,
    /// Functions to call when it ends, each with its argument.
    pub destructors: Vec<(usize, usize)>,
    stack_pointer: Option<usize>,
}

#[derive(Clone, Copy)]
struct Waiter {
    slot: usize,
    wait: Wait,
    deadline_ns: u64,
}

#[derive(Clone, Default)]
pub struct Threads {
    pub now_ns: u64,
    /// The destructor of each `pthread_key_create`.
    pub keys: Vec<usize>,
    slots: Vec<Thread>,
    current: usize,
    created: usize,
    ready: VecDeque<usize>,
    /// In the order in which they blocked, which is the order in which they wake.
    waiters: Vec<Waiter>,
    /// No deadline is earlier than this.
    next_deadline_ns: u64,
    has_lock_cycle: bool,
}

impl Threads {
    #[inline]
    pub fn current(&mut self) -> &mut Thread {
        &mut self.slots[self.current]
    }

    #[inline]
    pub fn current_slot(&self) -> usize {
        self.current
    }

    pub fn by_id(&mut self, id: usize) -> Option<&mut Thread> {
        self.slots.iter_mut().find(|thread| thread.id == id && thread.life != Life::Gone)
    }

    pub fn name_of(&self, id: usize) -> &str {
        self.slots.iter().find(|thread| thread.id == id).map_or("", |thread| &thread.name)
    }

    /// The slot for a new thread. The running one's is in use until it has switched away.
    pub fn free_slot(&self) -> Option<usize> {
        let gone = self.slots.iter().position(|thread| thread.life == Life::Gone);
        gone.or((self.slots.len() < MOST_THREADS).then_some(self.slots.len()))
    }

    /// Adds a ready thread and returns its id.
    pub fn add(&mut self, slot: usize, context: Context, name: &str) -> usize {
        self.created += 1;
        let thread = Thread {
            context,
            id: self.created,
            name: name.to_owned(),
            life: Life::Running,
            is_detached: false,
            wake: Wake::Woken,
            polling: Polling::default(),
            waits_on: None,
            specifics: Vec::new(),
            destructors: Vec::new(),
            stack_pointer: None,
        };
        match self.slots.get_mut(slot) {
            Some(old) => *old = thread,
            None => self.slots.push(thread),
        }
        self.ready.push_back(slot);
        self.created
    }

    /// Takes a thread out of the schedule for good.
    pub fn finish(&mut self, id: usize, result: usize) {
        let Some(slot) = self.slots.iter().position(|thread| thread.id == id) else { return };
        self.slots[slot].life =
            if self.slots[slot].is_detached { Life::Gone } else { Life::Finished(result) };
        self.ready.retain(|&ready| ready != slot);
        self.waiters.retain(|waiter| waiter.slot != slot);
        self.wake_all(Wait::Join(id));
    }

    pub fn stack_pointer(&self, slot: usize) -> Option<usize> {
        self.slots.get(slot)?.stack_pointer
    }

    /// Files the running thread as blocked, unless the deadline has passed.
    #[inline]
    pub fn begin_wait(&mut self, wait: Wait, deadline_ns: Option<u64>) -> Option<Suspender> {
        let deadline_ns = deadline_ns.unwrap_or(u64::MAX);
        if deadline_ns <= self.now_ns {
            return None;
        }
        self.next_deadline_ns = self.next_deadline_ns.min(deadline_ns);
        self.waiters.push(Waiter { slot: self.current, wait, deadline_ns });
        let thread = self.current();
        thread.stack_pointer = Some(stack_pointer());
        Some(thread.context.suspender())
    }

    /// Notes which thread holds the mutex that the running one is about to wait for, for ever.
    pub fn note_lock_holder(&mut self, holder: usize) {
        self.current().waits_on = Some(holder);
        let own = self.current().id;
        let mut next = Some(holder);
        for _ in 0..self.slots.len() {
            self.has_lock_cycle |= next == Some(own);
            next = next.and_then(|id| self.by_id(id)?.waits_on);
        }
    }

    #[inline]
    pub fn wake_one(&mut self, wait: Wait) -> bool {
        let first = self.waiters.iter().position(|waiter| waiter.wait == wait);
        first.map(|index| self.wake_at(index, Wake::Woken)).is_some()
    }

    #[inline]
    pub fn wake_all(&mut self, wait: Wait) {
        self.wake_where(Wake::Woken, |waiter| waiter.wait == wait);
    }

    #[inline]
    pub fn wake_for_input(&mut self) {
        self.wake_all(Wait::Input);
    }

    /// Wakes the threads whose deadline has come. Returns whether any thread is ready.
    #[inline]
    pub fn wake_due(&mut self) -> bool {
        let now_ns = self.now_ns;
        if self.next_deadline_ns <= now_ns {
            self.wake_where(Wake::TimedOut, |waiter| waiter.deadline_ns <= now_ns);
            self.next_deadline_ns =
                self.waiters.iter().map(|waiter| waiter.deadline_ns).min().unwrap_or(u64::MAX);
        }
        !self.ready.is_empty()
    }

    /// Ends the step that began at `start_ns`.
    #[inline]
    pub fn advance_clock(&mut self, start_ns: u64, has_trapped: bool) {
        assert_eq!(self.now_ns, start_ns, "time moves only between steps, and only forwards");
        assert!(
            has_trapped || (self.ready.is_empty() && self.next_deadline_ns > start_ns),
            "time moves on only when no thread can run"
        );
        self.now_ns += STEP_NS;
    }

    /// A copy of the next thread's context, because the table may move while that thread runs.
    #[inline]
    pub fn take_next(&mut self) -> Option<Context> {
        self.current = self.ready.pop_front()?;
        Some(self.current().context.clone())
    }

    #[inline]
    pub fn put_back(&mut self, context: Context) {
        self.current().context.update(context);
    }

    /// Whether some threads wait for each other's mutexes, or neither time nor input can wake any.
    #[inline]
    pub fn is_deadlocked(&self) -> bool {
        let can_wake = |waiter: &Waiter| waiter.wait == Wait::Input || waiter.deadline_ns != u64::MAX;
        self.has_lock_cycle || !self.waiters.iter().rev().any(can_wake)
    }

    /// What each thread waits for. `name_at` names the variable at an address.
    pub fn describe_waits<'a>(&self, name_at: impl Fn(usize) -> Option<&'a str>) -> String {
        let thread_name = |id: usize| {
            let thread = self.slots.iter().find(|thread| thread.id == id);
            thread.map_or(format!("thread {id}"), |thread| format!("thread {id} ({})", thread.name))
        };
        let object = |noun: &str, at: usize| {
            name_at(at).map_or(format!("a {noun}"), |name| format!("the {noun} `{name}`"))
        };
        let mut waiters = self.waiters.clone();
        waiters.sort_by_key(|waiter| self.slots[waiter.slot].id);
        let describe = |waiter: &Waiter| {
            let thread = &self.slots[waiter.slot];
            let what = match waiter.wait {
                Wait::Sleep if waiter.deadline_ns == u64::MAX => "a signal".to_owned(),
                Wait::Sleep => "the clock".to_owned(),
                Wait::Input => "input".to_owned(),
                Wait::Mutex(at) => object("mutex", at),
                Wait::Condition(at) => object("condition variable", at),
                Wait::Semaphore(at) => object("semaphore", at),
                Wait::Word(at) => object("lock", at),
                Wait::Join(id) => format!("the end of {}", thread_name(id)),
            };
            let holder = thread.waits_on.map_or(String::new(), |id| format!(", held by {}", thread_name(id)));
            format!("{} waits for {what}{holder}", thread_name(thread.id))
        };
        let waits: Vec<String> = waiters.iter().map(describe).collect();
        if waits.is_empty() { "every thread has ended".to_owned() } else { waits.join("; ") }
    }

    #[inline]
    fn wake_where(&mut self, wake: Wake, wanted: impl Fn(&Waiter) -> bool) {
        let mut index = 0;
        while let Some(waiter) = self.waiters.get(index) {
            if wanted(waiter) {
                self.wake_at(index, wake);
            } else {
                index += 1;
            }
        }
    }

    #[inline]
    fn wake_at(&mut self, index: usize, wake: Wake) {
        let slot = self.waiters.remove(index).slot;
        (self.slots[slot].wake, self.slots[slot].waits_on) = (wake, None);
        self.ready.push_back(slot);
    }
}
