//! What the shared manners do to the values of a reading.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Event, Reading, Sensor};
use crate::random::Random;
use crate::time::Millis;

const SPIKE_PERIOD: Millis = Millis(1000);
const NOISE_STREAM: u64 = 0x6C69_6573;

/// How a target's values are laid out.
pub struct Values {
    /// The values that an error falls on when no axis is given.
    pub usual_axes: Range<usize>,
    pub has_axes: bool,
    /// Adds an error on each axis, where the error's unit is not the values' own.
    pub offset: Option<fn(&mut Reading, [f64; 3])>,
}

impl Values {
    pub const SCALAR: Self = Self { usual_axes: 0..1, has_axes: false, offset: None };
    pub const VECTOR: Self = Self { usual_axes: 0..3, has_axes: true, offset: None };
}

/// Changes one reading, and returns whether the device answers.
pub type Alter = fn(&mut Read, &mut Reading) -> bool;

/// What an event remembers from one read to the next.
#[derive(Debug, Clone, Default)]
pub struct Memory {
    next_spike: Millis,
    /// The reading that a stuck device repeats, or those that a late one has yet to give.
    past: VecDeque<(Millis, Reading)>,
}

/// One read that an event meets.
pub struct Read<'a> {
    pub event: &'a Event,
    pub size: f64,
    pub now: Millis,
    pub seed: u64,
    pub memory: &'a mut Memory,
}

impl Read<'_> {
    /// The values that an error in size falls on.
    pub fn axes(&self) -> Range<usize> {
        let usual = self.event.target.0.values.usual_axes.clone();
        self.event.kind.axis().map_or(usual, |axis| axis.index()..axis.index() + 1)
    }

    /// Adds an error to each of those, in the unit of the target's sizes.
    pub fn offset(&self, reading: &mut Reading, mut error: impl FnMut() -> f64) -> bool {
        let mut errors = [0.0; 3];
        self.axes().for_each(|axis| errors[axis] = error());
        match self.event.target.0.values.offset {
            Some(offset) => offset(reading, errors),
            None => self.axes().for_each(|axis| reading[axis] += errors[axis]),
        }
        true
    }

    /// Random numbers of this device and this millisecond alone.
    pub fn random(&self) -> Random {
        let Event { target, instance, .. } = *self.event;
        let of_name =
            || target.name().bytes().fold(0, |word: u64, byte| word.rotate_left(8) ^ u64::from(byte));
        let (seed, number) = target.sensor().map_or_else(
            || (self.seed ^ of_name(), Sensor::ALL.len()),
            |sensor| (self.seed, sensor.number()),
        );
        let device = (number as u64) << 8 | u64::from(instance.0);
        Random::new(seed ^ NOISE_STREAM, u64::from(self.now.0) << 16 | device)
    }

    fn repeat_oldest(&self, reading: &mut Reading) -> bool {
        let Some((_, old)) = self.memory.past.front() else { return true };
        match self.event.kind.axis() {
            // A GPS has a speed on each axis too; other sensors have zeros there.
            Some(axis) => [axis.index(), axis.index() + 3].into_iter().for_each(|at| reading[at] = old[at]),
            None => *reading = *old,
        }
        true
    }
}

pub fn silence(_: &mut Read, _: &mut Reading) -> bool {
    false
}

pub fn stick(read: &mut Read, reading: &mut Reading) -> bool {
    if read.memory.past.is_empty() {
        read.memory.past.push_back((read.now, *reading));
    }
    read.repeat_oldest(reading)
}

pub fn delay(read: &mut Read, reading: &mut Reading) -> bool {
    let (past, due) = (&mut read.memory.past, read.now - Millis::from_seconds(read.size));
    past.push_back((read.now, *reading));
    while past.get(1).is_some_and(|(taken, _)| *taken <= due) {
        past.pop_front();
    }
    read.repeat_oldest(reading)
}

pub fn bias(read: &mut Read, reading: &mut Reading) -> bool {
    read.offset(reading, || read.size)
}

pub fn drift(read: &mut Read, reading: &mut Reading) -> bool {
    read.offset(reading, || read.size * (read.now - read.event.time).seconds())
}

pub fn scale(read: &mut Read, reading: &mut Reading) -> bool {
    read.axes().for_each(|axis| reading[axis] *= read.size);
    true
}

pub fn noise(read: &mut Read, reading: &mut Reading) -> bool {
    let mut random = read.random();
    read.offset(reading, || read.size * random.normal())
}

pub fn spike(read: &mut Read, reading: &mut Reading) -> bool {
    if read.now < read.memory.next_spike {
        return true;
    }
    read.memory.next_spike = read.now + SPIKE_PERIOD;
    bias(read, reading)
}
