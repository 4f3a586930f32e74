//! libhinj, as `libhinj/hinj.h` declares it, and the one call that only shims make.

use super::convention::serve;
use super::time;
use crate::bindings::{
    HINJ_ACCEL, HINJ_BARO, HINJ_BATTERY, HINJ_COMPASS, HINJ_FAILED, HINJ_GPS, HINJ_GYRO, HINJ_OK,
    HINJ_VERSION,
};
use crate::machine::{count_poll, stop, with_hooks, with_os};
use crate::memory::Ptr;
use crate::os::Os;
use crate::os::net::Endpoint;
use crate::os::polling::Polled;
use crate::{Error, HinjWorld, Image, Result, Trap};

serve! {
    "hinj_step_v1" => step,
    "hinj_read_v1" => read,
    "hinj_motors_v1" => motors,
    "hinj_mode_v1" => mode,
    "hinj_armed_v1" => armed,
    "hinj_mission_item_v1" => mission_item,
    "hinj_link_read_v1" => link_read,
    "hinj_link_write_v1" => link_write,
    "hinj_parameter_v1" => parameter,
    "shim_sense" => sense,
}

/// `struct shim_senses` of `firmware-shims/common/shim.h`.
#[repr(C)]
#[derive(Clone, Copy)]
struct Senses {
    time_us: u64,
    inertial: [[f32; 3]; 2],
    has_input: u64,
}

/// Refuses a firmware that was built against a header that we do not have.
pub fn check_version(firmware: &Image) -> Result<()> {
    let names = firmware.imports().chain(firmware.functions().map(|function| function.name.as_str()));
    let mut versions =
        names.filter_map(|name| name.strip_prefix("hinj_")?.rsplit_once("_v")?.1.parse::<u32>().ok());
    match versions.find(|version| !(1..=HINJ_VERSION).contains(version)) {
        Some(version) => Err(Error::Program(format!(
            "it calls libhinj version {version}, and this Avis knows version {HINJ_VERSION}; upgrade Avis, or build against its libhinj/hinj.h"
        ))),
        None => Ok(()),
    }
}

extern "C" fn step(world: Ptr<HinjWorld>) -> i32 {
    time::yield_now();
    world.set(with_hooks(|hooks| hooks.world()));
    1
}

extern "C" fn sense(senses: Ptr<Senses>) {
    let (now_ns, input_ns) = with_os(|os| (os.threads.now_ns, os.last_input_ns));
    let single = |[x, y, z]: [f64; 3]| [x as f32, y as f32, z as f32];
    let inertial = with_hooks(|hooks| {
        let [gyro, accel] = hooks.inertial();
        [single(gyro), single(accel)]
    });
    senses.set(Senses { time_us: now_ns / 1000, inertial, has_input: (input_ns == Some(now_ns)).into() });
}

/// How many values a sensor's reading has.
pub fn reading_length(sensor: u32) -> usize {
    match sensor {
        HINJ_GYRO | HINJ_ACCEL | HINJ_COMPASS => 3,
        HINJ_BARO | HINJ_BATTERY => 2,
        HINJ_GPS => 6,
        _ => 0,
    }
}

extern "C" fn read(sensor: u32, instance: u32, values: Ptr<f64>) -> u32 {
    match sensor {
        HINJ_GYRO | HINJ_ACCEL | HINJ_COMPASS => read_values::<3>(sensor, instance, values.cast()),
        _ => read_seldom(sensor, instance, values),
    }
}

#[inline(never)]
extern "C" fn read_seldom(sensor: u32, instance: u32, values: Ptr<f64>) -> u32 {
    match sensor {
        HINJ_BARO | HINJ_BATTERY => read_values::<2>(sensor, instance, values.cast()),
        HINJ_GPS => read_values::<6>(sensor, instance, values.cast()),
        _ => stop(Trap::crash(format!("called hinj_read for sensor {sensor}, which does not exist"))),
    }
}

#[inline]
fn read_values<const COUNT: usize>(sensor: u32, instance: u32, values: Ptr<[f64; COUNT]>) -> u32 {
    let mut reading = [0.0; 6];
    reading[..COUNT].copy_from_slice(&values.get());
    let answers = with_hooks(|hooks| hooks.read(sensor, instance, &mut reading));
    values.set(std::array::from_fn(|index| if answers { reading[index] } else { 0.0 }));
    if answers { HINJ_OK } else { HINJ_FAILED }
}

extern "C" fn motors(commands: Ptr<f32>, count: u32) {
    let mut copy = [0.0; 16];
    let count = copy.len().min(count as usize);
    (0..count).for_each(|index| copy[index] = commands.index(index).get());
    with_os(Os::note_output);
    with_hooks(|hooks| hooks.motors(&copy[..count]));
}

extern "C" fn mode(mode: u32) {
    with_hooks(|hooks| hooks.mode(mode));
}

extern "C" fn armed(armed: i32) {
    with_hooks(|hooks| hooks.armed(armed != 0));
}

extern "C" fn mission_item(sequence: u32) {
    with_hooks(|hooks| hooks.mission_item(sequence));
}

extern "C" fn link_read(buffer: Ptr, capacity: usize) -> usize {
    count_poll(Polled::TimeOrInput);
    with_os(|os| {
        let port = os.net.waiting(Endpoint::Hinj);
        port.map_or(0, |port| os.net.queues[port.inbound()].read(buffer.bytes(capacity), false))
    })
}

extern "C" fn link_write(bytes: Ptr, length: usize) -> usize {
    with_os(|os| {
        os.net
            .waiting(Endpoint::Hinj)
            .map_or(0, |port| os.net.queues[port.outbound()].push(bytes.bytes(length)))
    })
}

extern "C" fn parameter(name: Ptr, fallback: f64) -> f64 {
    let name = name.text();
    with_hooks(|hooks| hooks.parameter(&name)).unwrap_or(fallback)
}
