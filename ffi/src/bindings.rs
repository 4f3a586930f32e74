#[repr(C)]
#[derive(Debug, Default, Copy, Clone)]
pub struct hinj_world {
    pub time_us: u64,
    pub seed: u64,
    pub gyro: [f64; 3],
    pub accel: [f64; 3],
    pub compass: [f64; 3],
    pub baro: [f64; 2],
    pub gps: [f64; 6],
    pub battery: [f64; 2],
}
pub const HINJ_VERSION: u32 = 1;
pub const HINJ_GYRO: u32 = 0;
pub const HINJ_ACCEL: u32 = 1;
pub const HINJ_COMPASS: u32 = 2;
pub const HINJ_BARO: u32 = 3;
pub const HINJ_GPS: u32 = 4;
pub const HINJ_BATTERY: u32 = 5;
pub const HINJ_OK: u32 = 0;
pub const HINJ_FAILED: u32 = 1;
