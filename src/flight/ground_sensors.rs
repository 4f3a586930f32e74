//! The range finder and the optical flow sensor. They speak MAVLink at the firmware's port, as many real
//! ones do, so they need no hook and work the same in every release.

use ::mavlink::dialects::common::{
    DISTANCE_SENSOR_DATA, MavSensorOrientation, OPTICAL_FLOW_DATA, OPTICAL_FLOW_RAD_DATA,
};

use crate::fault::targets::{flow, rangefinder};
use crate::fault::{Injector, Instance};
use crate::mavlink::Sender;
use crate::physics::Physics;
use crate::random::Random;
use crate::time::Millis;
use crate::workload::{Devices, FlowMessage};

const PERIOD: Millis = Millis(20);
/// A lidar of the usual kind. Beyond its reach it reports a little more than that.
const NEAREST_M: f64 = 0.02;
const REACH_M: f64 = 40.0;
const RANGE_NOISE_M: f64 = 0.01;
const FLOW_NOISE_RADPS: f64 = 0.01;
const NOISE_STREAM: u64 = 0x666C_6F77;
/// `MAV_COMP_ID_PERIPHERAL`
const COMPONENT: u8 = 158;

#[derive(Clone)]
pub struct GroundSensors {
    devices: Devices,
    seed: u64,
    sender: Sender,
    /// The sums of the flow about x and y, and of the body's three rates, since the last message.
    sums: [f64; 5],
    /// The nearest surface at the last message.
    range_m: Option<f64>,
    /// What whole pixels have left over.
    remainders: [f64; 2],
}

impl GroundSensors {
    /// `None` if the vehicle has neither.
    pub fn new(devices: Devices, seed: u64) -> Option<Self> {
        let sender = Sender::new(1, COMPONENT);
        let sensors = Self { devices, seed, sender, sums: [0.0; 5], range_m: None, remainders: [0.0; 2] };
        (devices.has_range_finder || devices.flow.is_some()).then_some(sensors)
    }

    /// Adds the messages that are due.
    pub fn step(&mut self, now: Millis, physics: &Physics, injector: &mut Injector, out: &mut Vec<u8>) {
        let ([x, y], rates) =
            (physics.flow_radps(self.range_m.unwrap_or(f64::MAX)), physics.state().rates_body_radps);
        self.sums.iter_mut().zip([x, y, rates.x, rates.y, rates.z]).for_each(|(sum, value)| *sum += value);
        if !now.0.is_multiple_of(PERIOD.0) {
            return;
        }
        self.range_m = physics.range_m();
        let means = std::mem::take(&mut self.sums).map(|sum| sum / f64::from(PERIOD.0));
        let mut random = Random::new(self.seed ^ NOISE_STREAM, now.0.into());
        if self.devices.has_range_finder {
            let seen_m = self.range_m.unwrap_or(f64::MAX) + RANGE_NOISE_M * random.normal();
            let mut reading = [seen_m.clamp(NEAREST_M + 0.01, REACH_M + 1.0), 0.0, 0.0, 0.0, 0.0, 0.0];
            if injector.alter(now, &rangefinder::TARGET, Instance::PRIMARY, &mut reading) {
                self.send_range(now, reading[0], out);
            }
        }
        if let Some(message) = self.devices.flow {
            let [x, y] = [means[0], means[1]].map(|mean| mean + FLOW_NOISE_RADPS * random.normal());
            let mut reading = [x, y, 0.0, 0.0, 0.0, 0.0];
            if injector.alter(now, &flow::TARGET, Instance::PRIMARY, &mut reading) {
                self.send_flow(now, message, [reading[0], reading[1], means[2], means[3], means[4]], out);
            }
        }
    }

    fn send_range(&mut self, now: Millis, distance_m: f64, out: &mut Vec<u8>) {
        let [min_distance, max_distance, current_distance] =
            [NEAREST_M, REACH_M, distance_m].map(|metres| (metres * 100.0).round() as u16);
        let message = DISTANCE_SENSOR_DATA {
            time_boot_ms: now.0,
            min_distance,
            max_distance,
            current_distance,
            orientation: MavSensorOrientation::MAV_SENSOR_ROTATION_PITCH_270,
            ..Default::default()
        };
        self.sender.send(&message, out);
    }

    fn send_flow(&mut self, now: Millis, message: FlowMessage, rates_radps: [f64; 5], out: &mut Vec<u8>) {
        let (time_usec, quality) = (u64::from(now.0) * 1000, if self.range_m.is_some() { 255 } else { 0 });
        match message {
            FlowMessage::OpticalFlow => {
                // Its first readers take a pixel for one radian a second, for each second between messages.
                let [flow_x, flow_y] = [0, 1].map(|axis| {
                    let pixels = rates_radps[axis] / PERIOD.seconds() + self.remainders[axis];
                    self.remainders[axis] = pixels - pixels.round();
                    pixels.round() as i16
                });
                let [flow_rate_x, flow_rate_y, ..] = rates_radps.map(|rate| rate as f32);
                let flow =
                    OPTICAL_FLOW_DATA { flow_x, flow_y, flow_rate_x, flow_rate_y, ..Default::default() };
                self.sender
                    .send(&OPTICAL_FLOW_DATA { time_usec, quality, ground_distance: -1.0, ..flow }, out);
            }
            FlowMessage::OpticalFlowRad => {
                let [integrated_x, integrated_y, integrated_xgyro, integrated_ygyro, integrated_zgyro] =
                    rates_radps.map(|rate| (rate * PERIOD.seconds()) as f32);
                let flow = OPTICAL_FLOW_RAD_DATA {
                    time_usec,
                    integration_time_us: PERIOD.0 * 1000,
                    integrated_x,
                    integrated_y,
                    integrated_xgyro,
                    integrated_ygyro,
                    integrated_zgyro,
                    distance: -1.0,
                    quality,
                    ..Default::default()
                };
                self.sender.send(&flow, out);
            }
        }
    }
}
