//! What a range finder and an optical flow sensor see below the vehicle: the ground, or a roof.

use nalgebra::Vector3;

use super::{State, Vehicle, World};

/// The distance along the body's down axis to the first surface that faces up, if it meets one.
pub fn range_m(vehicle: &Vehicle, world: &World, state: &State) -> Option<f64> {
    let down = state.attitude * Vector3::z();
    let (position, direction) = (state.position_ned_m, Vector3::new(down.x, down.y, -down.z));
    let from_neu_m = Vector3::new(position.x, position.y, vehicle.size_m[2] / 2.0 - position.z);
    let distance_to = |height_m: f64| (from_neu_m.z - height_m) / down.z;
    let roofs = world.obstacles.iter().filter_map(|obstacle| {
        let distance_m = distance_to(obstacle.base_m + obstacle.height_m);
        (distance_m >= 0.0 && obstacle.outline_distance_m(&(from_neu_m + direction * distance_m)) <= 0.0)
            .then_some(distance_m)
    });
    (down.z > 0.05).then(|| roofs.fold(distance_to(0.0).max(0.0), f64::min))
}

/// How fast the image turns about the body's x and y, with MAVLink's signs: a turn of the body counts
/// as itself, and motion to the right as a turn to the left.
pub fn flow_radps(state: &State, range_m: f64) -> [f64; 2] {
    let velocity = state.attitude.inverse_transform_vector(&state.velocity_ned_mps) / range_m.max(0.05);
    [state.rates_body_radps.x - velocity.y, state.rates_body_radps.y + velocity.x]
}

#[cfg(test)]
mod tests {
    use nalgebra::UnitQuaternion;

    use super::*;

    #[test]
    fn the_beam_tilts_with_the_body_and_ends_on_a_roof() {
        let barn = "version = 1\n[[obstacles]]\nname = 'barn'\nnorth_m = 20\neast_m = 0\nheight_m = 6\nshape.cylinder = { radius_m = 5 }";
        let (vehicle, world) = (Vehicle::iris(), World::parse(barn).unwrap());
        let range = |north: f64, pitch_deg: f64| {
            let attitude = UnitQuaternion::from_euler_angles(0.0, pitch_deg.to_radians(), 0.0);
            let state = State {
                position_ned_m: Vector3::new(north, 0.0, 0.055 - 10.0),
                attitude,
                ..State::default()
            };
            range_m(&vehicle, &world, &state).map(|metres| (metres * 100.0).round() / 100.0)
        };
        assert_eq!(
            [range(0.0, 0.0), range(20.0, 0.0), range(0.0, -60.0)],
            [Some(10.0), Some(4.0), Some(20.0)]
        );
        assert_eq!([range(10.0, 60.0), range(0.0, 120.0)], [Some(8.0), None]);
    }
}
