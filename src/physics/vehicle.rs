//! The vehicle file: a multirotor's body, rotors, battery and sensors.

use serde::{Deserialize, Serialize};

use super::file::{self, check_range};
use super::layout::{Rotor, centred, layouts_agree};
use super::{GRAVITY_MPS2, MOST_ROTORS};
use crate::time::Millis;
use crate::{Error, Result};

const IRIS: &str = include_str!("iris.toml");
pub(super) const LONGEST_GPS_LATENCY_S: f64 = 0.5;

/// A multirotor. `docs/vehicle.md` describes each figure. Body axes are forward, right and down.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Vehicle {
    version: u32,
    pub(crate) name: String,
    pub(crate) mass_kg: f64,
    pub(crate) inertia_kgm2: [f64; 3],
    pub(crate) size_m: [f64; 3],
    pub(crate) drag_area_m2: f64,
    pub(crate) rotors: Vec<Rotor>,
    pub(crate) motor: Motor,
    pub(crate) battery: Battery,
    pub(crate) sensors: Sensors,
    /// What was derived and what was assumed, if it comes from a firmware's parameters.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Motor {
    pub top_speed_radps: f64,
    pub thrust_n_per_radps2: f64,
    pub torque_per_thrust_m: f64,
    pub drag_n_per_radps_mps: f64,
    pub zero_thrust_airspeed_mps: f64,
    pub spin_up_s: f64,
    pub spin_down_s: f64,
    #[serde(default)]
    pub rotor_inertia_kgm2: f64,
    /// Vehicles that were stored without it flew at a constant voltage, and still do.
    #[serde(default)]
    pub follows_voltage: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Battery {
    pub cells: u8,
    pub capacity_ah: f64,
    pub resistance_ohm: f64,
    pub hover_current_a: f64,
    #[serde(default = "Battery::usual_full_cell_v")]
    pub full_cell_v: f64,
    #[serde(default = "Battery::usual_flat_cell_v")]
    pub flat_cell_v: f64,
}

impl Battery {
    fn usual_full_cell_v() -> f64 {
        4.2
    }

    fn usual_flat_cell_v() -> f64 {
        3.3
    }

    /// The voltage of the whole pack when it is full and at rest.
    pub fn full_v(&self) -> f64 {
        self.full_cell_v * f64::from(self.cells)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sensors {
    pub gyro_noise_density: f64,
    pub accel_noise_density: f64,
    pub compass_noise_density: f64,
    pub compass_rate_hz: f64,
    pub baro_noise_pa: f64,
    pub baro_rate_hz: f64,
    pub gps_noise_m: f64,
    pub gps_noise_mps: f64,
    pub gps_rate_hz: f64,
    pub gps_latency_s: f64,
    pub battery_noise_v: f64,
}

impl Default for Vehicle {
    fn default() -> Self {
        Self::iris()
    }
}

impl Vehicle {
    /// The 3DR Iris, which flies unless another vehicle is given.
    pub fn iris() -> Self {
        toml::from_str(IRIS).expect("the embedded vehicle file is valid")
    }

    /// Reads the text of a vehicle file. What it leaves out is as on the Iris.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_on_frame(text, None)
    }

    /// As [`Vehicle::parse`], but a file without `rotors` takes those of the frame, if there is one,
    /// at the corners of its own body.
    pub(crate) fn parse_on_frame(text: &str, frame: Option<Vec<Rotor>>) -> Result<Self> {
        let own = file::table("vehicle", &file::upgraded(&file::VEHICLE, text)?)?;
        let frame = frame.filter(|_| !own.contains_key("rotors"));
        let mut whole = file::table("vehicle", IRIS)?;
        whole.insert("name".into(), "custom".into());
        for (key, value) in own {
            match (whole.get_mut(&key), value) {
                (Some(toml::Value::Table(section)), toml::Value::Table(own)) => section.extend(own),
                (_, value) => drop(whole.insert(key, value)),
            }
        }
        let mut vehicle: Self = whole.try_into().map_err(|error| file::invalid("vehicle", &error))?;
        if let Some(frame) = frame.filter(|frame| !layouts_agree(frame, &vehicle.rotors)) {
            let reach_m =
                frame.iter().flat_map(|rotor| rotor.position_m).fold(0.0, |most, at| at.abs().max(most));
            let scale = vehicle.size_m[0].min(vehicle.size_m[1]) / 2.0 / reach_m;
            let scaled =
                |rotor: &Rotor| Rotor { position_m: rotor.position_m.map(|at| at * scale), ..*rotor };
            vehicle.rotors = centred(&frame).iter().map(scaled).collect();
        }
        vehicle.check().map(|()| vehicle)
    }

    /// Whether Avis made it from a firmware's parameters.
    pub(crate) fn is_derived(&self) -> bool {
        !self.notes.is_empty()
    }

    /// With every figure to four digits, so that its file is readable and says exactly what flies.
    pub(super) fn rounded(&self) -> Result<Self> {
        fn round(value: &mut toml::Value) {
            match value {
                toml::Value::Float(figure) if figure.abs() < 1e-12 => *figure = 0.0,
                toml::Value::Float(figure) => *figure = format!("{figure:.3e}").parse().unwrap_or(*figure),
                toml::Value::Array(values) => values.iter_mut().for_each(round),
                toml::Value::Table(table) => table.iter_mut().for_each(|(_, value)| round(value)),
                _ => {}
            }
        }
        let mut value = toml::Value::Table(self.table()?);
        round(&mut value);
        let vehicle: Self =
            value.try_into().map_err(|error| Error::internal(format!("a vehicle: {error}")))?;
        vehicle.check().map(|()| vehicle).map_err(|error| {
            Error::input(format!(
                "the parameters imply a vehicle that Avis cannot fly, so give one with --vehicle: {error}"
            ))
        })
    }

    /// The text of its file, with its notes as comments.
    pub(crate) fn to_file(&self) -> Result<String> {
        let mut text: String = self.notes.iter().map(|note| format!("# {note}\n")).collect();
        let mut table = self.table()?;
        for key in ["version", "name", "mass_kg", "inertia_kgm2", "size_m", "drag_area_m2"] {
            text.extend(table.remove(key).map(|value| format!("{key} = {value}\n")));
        }
        text += "\n# Forward, right and down from the centre of mass, in the order of the firmware's outputs.\nrotors = [\n";
        let rotors = table.get("rotors").and_then(toml::Value::as_array).into_iter().flatten();
        text.extend(rotors.map(|rotor| format!("    {rotor},\n")));
        text += "]\n";
        for section in ["motor", "battery", "sensors"] {
            text += &format!("\n[{section}]\n");
            let figures = table.get(section).and_then(toml::Value::as_table).into_iter().flatten();
            text.extend(figures.map(|(key, value)| format!("{key} = {value}\n")));
        }
        Ok(text)
    }

    fn table(&self) -> Result<toml::Table> {
        toml::Table::try_from(self).map_err(|error| Error::internal(format!("a vehicle: {error}")))
    }

    /// Refuses figures that the simulation cannot fly.
    pub(crate) fn check(&self) -> Result<()> {
        file::VEHICLE.is_current(self.version.into())?;
        file::check_name(&self.name)?;
        if !(3..=MOST_ROTORS).contains(&self.rotors.len()) {
            let count = self.rotors.len();
            return Err(Error::input(format!("`rotors` lists {count}; give 3 to {MOST_ROTORS}")));
        }
        for axis in 0..3 {
            check_range("inertia_kgm2", self.inertia_kgm2[axis], 1e-6..=1e3)?;
            check_range("size_m", self.size_m[axis], 0.01..=10.0)?;
            for rotor in &self.rotors {
                check_range("rotors.position_m", rotor.position_m[axis], -10.0..=10.0)?;
            }
        }
        let Self { motor, battery, sensors, .. } = self;
        for (key, value, range) in [
            ("mass_kg", self.mass_kg, 0.01..=1e3),
            ("drag_area_m2", self.drag_area_m2, 0.0..=10.0),
            ("motor.top_speed_radps", motor.top_speed_radps, 10.0..=2e4),
            ("motor.thrust_n_per_radps2", motor.thrust_n_per_radps2, 1e-10..=1.0),
            ("motor.torque_per_thrust_m", motor.torque_per_thrust_m, 0.0..=1.0),
            ("motor.drag_n_per_radps_mps", motor.drag_n_per_radps_mps, 0.0..=1.0),
            ("motor.zero_thrust_airspeed_mps", motor.zero_thrust_airspeed_mps, 1.0..=1e6),
            ("motor.spin_up_s", motor.spin_up_s, 0.0..=5.0),
            ("motor.spin_down_s", motor.spin_down_s, 0.0..=5.0),
            ("motor.rotor_inertia_kgm2", motor.rotor_inertia_kgm2, 0.0..=10.0),
            ("battery.cells", battery.cells.into(), 1.0..=100.0),
            ("battery.full_cell_v", battery.full_cell_v, 1.0..=7.0),
            ("battery.flat_cell_v", battery.flat_cell_v, 0.5..=battery.full_cell_v),
            ("battery.capacity_ah", battery.capacity_ah, 0.01..=1e4),
            ("battery.resistance_ohm", battery.resistance_ohm, 0.0..=100.0),
            ("battery.hover_current_a", battery.hover_current_a, 0.0..=2e3),
            ("sensors.gyro_noise_density", sensors.gyro_noise_density, 0.0..=0.1),
            ("sensors.accel_noise_density", sensors.accel_noise_density, 0.0..=1.0),
            ("sensors.compass_noise_density", sensors.compass_noise_density, 0.0..=0.1),
            ("sensors.compass_rate_hz", sensors.compass_rate_hz, 1.0..=1e3),
            ("sensors.baro_noise_pa", sensors.baro_noise_pa, 0.0..=1e3),
            ("sensors.baro_rate_hz", sensors.baro_rate_hz, 1.0..=1e3),
            ("sensors.gps_noise_m", sensors.gps_noise_m, 0.0..=100.0),
            ("sensors.gps_noise_mps", sensors.gps_noise_mps, 0.0..=10.0),
            ("sensors.gps_rate_hz", sensors.gps_rate_hz, 1.0..=100.0),
            ("sensors.gps_latency_s", sensors.gps_latency_s, 0.0..=LONGEST_GPS_LATENCY_S),
            ("sensors.battery_noise_v", sensors.battery_noise_v, 0.0..=1.0),
        ] {
            check_range(key, value, range)?;
        }
        let hover = self.hover_command();
        if hover >= 1.0 {
            return Err(Error::input(format!(
                "the rotors lift {:.2} kg at most and `mass_kg` is {}; lower it, or raise \
                 `motor.thrust_n_per_radps2` or `motor.top_speed_radps`",
                self.mass_kg / (hover * hover),
                self.mass_kg
            )));
        }
        Ok(())
    }

    /// The command to every motor at which thrust equals weight.
    pub(crate) fn hover_command(&self) -> f64 {
        let thrust_n = self.mass_kg * GRAVITY_MPS2 / self.rotors.len() as f64;
        (thrust_n / self.motor.thrust_n_per_radps2).sqrt() / self.motor.top_speed_radps
    }

    /// The radius of the sphere around the body.
    pub(crate) fn radius_m(&self) -> f64 {
        nalgebra::Vector3::from(self.size_m).norm() / 2.0
    }

    /// Hovering level, it coasts for this long's worth of its speed. At low speed the rotors' drag is
    /// nearly all that stops it, and the body's sets a bound where they have none.
    pub(crate) fn coasting_s(&self) -> f64 {
        const LONGEST_S: f64 = 30.0;
        let hover_radps = self.hover_command() * self.motor.top_speed_radps;
        (self.mass_kg / (self.rotors.len() as f64 * hover_radps * self.motor.drag_n_per_radps_mps))
            .min(LONGEST_S)
    }

    pub(crate) fn gps_period(&self) -> Millis {
        Millis::from_seconds(self.sensors.gps_rate_hz.recip())
    }

    pub(crate) fn gps_latency(&self) -> Millis {
        Millis::from_seconds(self.sensors.gps_latency_s)
    }

    pub(crate) fn compass_period(&self) -> Millis {
        Millis::from_seconds(self.sensors.compass_rate_hz.recip())
    }

    pub(crate) fn baro_period(&self) -> Millis {
        Millis::from_seconds(self.sensors.baro_rate_hz.recip())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_changes_only_what_it_names() {
        assert_eq!(Vehicle::parse(IRIS), Ok(Vehicle::iris()));
        let mut expected = Vehicle { name: "custom".into(), mass_kg: 2.0, ..Vehicle::iris() };
        expected.battery.cells = 4;
        assert_eq!(Vehicle::parse("version = 1\nmass_kg = 2\n[battery]\ncells = 4"), Ok(expected));
    }

    #[test]
    fn a_bad_file_is_refused_with_its_cause() {
        for (text, cause) in [
            ("mass_kg = 2", "version = 1"),
            ("version = 2\nwings = 2", "upgrade Avis"),
            ("version = 1\nmass = 2", "unknown field `mass`"),
            ("version = 1\nmass_kg = 1,5", "line 2"),
            ("version = 1\nmass_kg = nan", "`mass_kg` is NaN"),
            ("version = 1\nmass_kg = 15", "lift 4.22 kg at most"),
            ("version = 1\nrotors = []", "3 to 12"),
            ("version = 1\n[battery]\ncells = \"3S\"", "battery.cells"),
            ("version = 1\n[sensors]\ngps_latency_s = 2", "sensors.gps_latency_s"),
        ] {
            let error = Vehicle::parse(text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
