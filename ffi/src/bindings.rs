//! The types and constants of `libhinj/hinj.h`, made by `.ci/bindings`.
#![allow(non_camel_case_types)]

pub const HINJ_VERSION: u32 = 1;
pub const HINJ_GYRO: hinj_sensor = 0;
pub const HINJ_ACCEL: hinj_sensor = 1;
pub const HINJ_COMPASS: hinj_sensor = 2;
pub const HINJ_BARO: hinj_sensor = 3;
pub const HINJ_GPS: hinj_sensor = 4;
pub const HINJ_BATTERY: hinj_sensor = 5;
pub type hinj_sensor = ::std::os::raw::c_uint;
pub const HINJ_OK: hinj_status = 0;
pub const HINJ_FAILED: hinj_status = 1;
pub type hinj_status = ::std::os::raw::c_uint;
#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct hinj_world {
    pub time_us: u64,
    pub seed: u64,
    pub gyro: [f64; 3usize],
    pub accel: [f64; 3usize],
    pub compass: [f64; 3usize],
    pub baro: [f64; 2usize],
    pub gps: [f64; 6usize],
    pub battery: [f64; 2usize],
}
