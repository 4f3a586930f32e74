//! The Rust side of libhinj.

use crate::HinjWorld;

/// Where a guest's libhinj calls land. Each method is one call of `hinj.h`.
///
/// They run on the guest's stack. Their arithmetic never traps.
pub trait Hooks {
    /// May change a reading. Returns whether the device answers.
    fn read(&mut self, sensor: u32, instance: u32, values: &mut [f64; 6]) -> bool;
    fn world(&mut self) -> HinjWorld;
    /// The gyro and then the accelerometer of [`Hooks::world`], for a shim that needs no more.
    fn inertial(&mut self) -> [[f64; 3]; 2] {
        let world = self.world();
        [world.gyro, world.accel]
    }
    fn motors(&mut self, commands: &[f32]);
    fn mode(&mut self, mode: u32);
    fn armed(&mut self, armed: bool);
    fn mission_item(&mut self, sequence: u32);
    fn parameter(&mut self, name: &str) -> Option<f64>;
}
