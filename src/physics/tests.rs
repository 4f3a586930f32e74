//! The physics against closed forms, and its two integrators against each other.

use super::*;
use crate::random::Random;

const HOME: Place = Place { latitude_deg: 47.397742, longitude_deg: 8.545594, altitude_m: 488.0 };
const OFF: [f64; MOST_ROTORS] = [0.0; MOST_ROTORS];

/// An Iris with motors that follow at once, in air that does not hinder it.
fn ideal_vehicle() -> Vehicle {
    let text = "version = 1\ndrag_area_m2 = 0\n[motor]\ndrag_n_per_radps_mps = 0\n\
                zero_thrust_airspeed_mps = 1e6\nspin_up_s = 0\nspin_down_s = 0\nfollows_voltage = false";
    Vehicle::parse(text).unwrap()
}

fn parked(vehicle: Vehicle, world: &str) -> Physics {
    let world = World::parse(&format!("version = 1\n{world}")).unwrap();
    Physics::new(&Arc::new(vehicle), &Arc::new(world), HOME, 1)
}

fn aloft(vehicle: Vehicle, world: &str, height_m: f64) -> Physics {
    let mut physics = parked(vehicle, world);
    physics.asleep = false;
    physics.state.on_ground = false;
    physics.state.position_ned_m.z = -height_m;
    physics
}

fn hover(physics: &Physics, share: f64) -> [f64; MOST_ROTORS] {
    [physics.vehicle.hover_command() * share.sqrt(); MOST_ROTORS]
}

fn run(physics: &mut Physics, motors: [f64; MOST_ROTORS], steps: u32) -> State {
    (0..steps).for_each(|_| physics.step(&motors));
    physics.state
}

fn first_contact(physics: &mut Physics, motors: [f64; MOST_ROTORS]) -> Contact {
    (0..10_000).find_map(|_| run(physics, motors, 1).contact).expect("it touches something")
}

#[track_caller]
fn assert_near(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance, "{got} is not within {tolerance} of {want}");
}

#[test]
fn free_fall_follows_gravity_and_feels_nothing() {
    let mut physics = aloft(ideal_vehicle(), "", 20.0);
    let state = run(&mut physics, OFF, 1000);
    assert_near(state.velocity_ned_mps.z, GRAVITY_MPS2, 1e-9);
    assert_near(state.position_ned_m.z, GRAVITY_MPS2 / 2.0 - 20.0, 0.005);
    assert_near(state.specific_force_body_mps2.norm(), 0.0, 1e-9);
    assert_near(first_contact(&mut physics, OFF).closing_mps, (40.0 * GRAVITY_MPS2).sqrt(), 0.02);
}

#[test]
fn a_long_fall_reaches_terminal_speed() {
    let state = run(&mut aloft(Vehicle::iris(), "", 2000.0), OFF, 20_000);
    assert_near(state.velocity_ned_mps.z, (1.5 * GRAVITY_MPS2 / (0.5 * 1.225 * 0.026)).sqrt(), 0.01);
}

#[test]
fn hover_thrust_holds_the_vehicle() {
    let mut physics = aloft(ideal_vehicle(), "", 20.0);
    let command = (1.5 * GRAVITY_MPS2 / 4.0 / 8.54858e-6).sqrt() / 1100.0;
    assert_near(physics.vehicle.hover_command(), command, 1e-12);
    let state = run(&mut physics, [command; MOST_ROTORS], 5000);
    assert_near((state.position_ned_m - Vector3::z() * -20.0).norm(), 0.0, 1e-6);
    assert_near(state.specific_force_body_mps2.z, -GRAVITY_MPS2, 1e-6);
}

#[test]
fn one_rotor_turns_the_body_by_its_torque() {
    let mut motors = OFF;
    motors[0] = 0.1;
    let state = run(&mut aloft(ideal_vehicle(), "", 20.0), motors, 10);
    // Front right and counter-clockwise: rolls left, pitches up, yaws right.
    let thrust_n = 8.54858e-6 * 110.0 * 110.0;
    let per_newton = Vector3::new(-0.22 / 0.029125, 0.13 / 0.029125, 0.06 / 0.055225);
    assert_near((state.rates_body_radps - per_newton * thrust_n * 0.01).norm(), 0.0, 1e-6);
    let turned = per_newton * thrust_n * 0.01 * 0.011 / 2.0;
    assert_near((state.attitude.scaled_axis() - turned).norm(), 0.0, 1e-8);
}

#[test]
fn a_motor_lags_by_its_time_constants() {
    let mut vehicle = ideal_vehicle();
    (vehicle.motor.spin_up_s, vehicle.motor.spin_down_s) = (0.0125, 0.025);
    let mut physics = aloft(vehicle, "", 20.0);
    let motors = hover(&physics, 1.0);
    let speed = |state: State| (-state.specific_force_body_mps2.z / GRAVITY_MPS2).sqrt();
    let risen = speed(run(&mut physics, motors, 25));
    assert_near(risen, 1.0 - libm::exp(-2.0), 1e-6);
    assert_near(speed(run(&mut physics, OFF, 25)), risen * libm::exp(-1.0), 1e-6);
}

#[test]
fn a_push_lasts_one_step_and_is_felt() {
    let mut physics = aloft(ideal_vehicle(), "", 20.0);
    physics.push(Vector3::y() * 20.0);
    assert_near(run(&mut physics, OFF, 1).specific_force_body_mps2.y, 20.0, 1e-9);
    assert_near(run(&mut physics, OFF, 9).velocity_ned_mps.y, 20.0 * STEP_S, 1e-12);
}

#[test]
fn a_tumble_keeps_its_angular_momentum() {
    let mut physics = aloft(ideal_vehicle(), "", 100.0);
    physics.state.rates_body_radps = Vector3::new(3.0, -1.0, 2.0);
    let inertia = Vector3::from(physics.vehicle.inertia_kgm2);
    let momentum = |state: State| state.attitude * state.rates_body_radps.component_mul(&inertia);
    let (before, after) = (momentum(physics.state), momentum(run(&mut physics, OFF, 2000)));
    assert_near((after - before).norm() / before.norm(), 0.0, 0.01);
    assert_near(physics.state.attitude.quaternion().norm(), 1.0, 1e-12);
}

#[test]
fn wind_pulls_by_the_rotor_drag() {
    let mut vehicle = ideal_vehicle();
    vehicle.motor.drag_n_per_radps_mps = 1.75e-4;
    let mut physics = aloft(vehicle, "wind = { speed_mps = 5, from_deg = 270 }", 20.0);
    let motors = hover(&physics, 1.0);
    let pull_mps2 = 4.0 * 1.75e-4 * motors[0] * 1100.0 * 5.0 / 1.5;
    assert_near(run(&mut physics, motors, 1).velocity_ned_mps.y / STEP_S, pull_mps2, 1e-9);
}

#[test]
fn rest_is_exact_until_thrust_passes_weight() {
    let mut physics = parked(Vehicle::iris(), "wind = { speed_mps = 5, gust_mps = 1 }");
    let motors = hover(&physics, 0.5);
    for _ in 0..3000 {
        let state = run(&mut physics, motors, 1);
        assert_eq!(state.specific_force_body_mps2, Vector3::z() * -GRAVITY_MPS2);
        assert!(state.on_ground && physics.body() == Body::default());
    }
    let motors = hover(&physics, 1.3);
    let state = run(&mut physics, motors, 500);
    assert!(!state.on_ground && state.position_ned_m.z < -0.2, "{state:?}");
}

#[test]
fn a_landing_settles_without_a_bounce_and_is_felt_in_full() {
    let roof =
        "obstacles = [{ name = 'roof', north_m = 9, east_m = 0, height_m = 3, shape.cylinder.radius_m = 4 }]";
    for (north_m, floor_m, sink_mps, tilt_rad) in
        [(0.0, 0.0, 0.5, 0.0), (0.0, 0.0, 0.7, 0.15), (0.0, 0.0, 3.0, 0.02), (9.0, 3.0, 0.5, 0.05)]
    {
        let mut physics = aloft(Vehicle::iris(), roof, floor_m + 0.1);
        physics.state.position_ned_m.x = north_m;
        physics.state.velocity_ned_mps = Vector3::new(0.2, 0.0, sink_mps);
        physics.state.attitude = UnitQuaternion::from_euler_angles(tilt_rad, tilt_rad / 2.0, 1.0);
        let motors = hover(&physics, 0.7);
        let mut reckoned_mps = physics.state.velocity_ned_mps;
        let (mut landed, mut solved) = (false, 0);
        for _ in 0..1500 {
            let state = run(&mut physics, motors, 1);
            let felt = state.attitude * state.specific_force_body_mps2;
            reckoned_mps += (felt + Vector3::z() * GRAVITY_MPS2) * STEP_S;
            assert!(felt.norm() < 20.0 * GRAVITY_MPS2 && (state.on_ground || !landed), "{state:?}");
            landed = state.on_ground;
            solved += u32::from(state.contact.is_some());
        }
        assert!(physics.asleep && solved < 400, "{solved} {:?}", physics.state);
        assert_eq!(physics.state.position_ned_m.z, -floor_m);
        assert_near(reckoned_mps.norm(), 0.0, 1e-6);
    }
}

#[test]
fn friction_stops_a_slide_where_coulomb_says() {
    let mut physics = aloft(ideal_vehicle(), "", 0.0);
    physics.state.velocity_ned_mps.x = 2.0;
    let state = run(&mut physics, OFF, 600);
    assert!(physics.asleep);
    assert_near(state.position_ned_m.x, 4.0 / (2.0 * 0.8 * GRAVITY_MPS2), 0.01);
}

#[test]
fn the_two_integrators_agree_in_free_air() {
    let (vehicle, world) = (Vehicle::iris(), World::default());
    let load = Load { force_n: Vector3::new(1.0, -2.0, -16.0), torque_nm: Vector3::new(0.05, -0.03, 0.04) };
    let mut direct = Body {
        position_ned_m: Vector3::new(5.0, -3.0, -20.0),
        velocity_ned_mps: Vector3::new(4.0, 1.0, -1.0),
        attitude: UnitQuaternion::from_euler_angles(0.2, -0.1, 2.0),
        rates_body_radps: Vector3::new(1.0, -0.5, 0.8),
    };
    let mut solved = direct;
    for _ in 0..500 {
        direct = direct.flown(&vehicle, &load);
        solved = contact::solve(&vehicle, &world, &solved, &load, 0.4).0;
    }
    assert_near((direct.position_ned_m - solved.position_ned_m).norm(), 0.0, 1e-4);
    assert_near((direct.velocity_ned_mps - solved.velocity_ned_mps).norm(), 0.0, 1e-3);
    assert_near(direct.attitude.angle_to(&solved.attitude), 0.0, 1e-3);
    assert_near((direct.rates_body_radps - solved.rates_body_radps).norm(), 0.0, 2e-3);
}

#[test]
fn even_a_thin_obstacle_stops_a_fast_vehicle() {
    for shape in ["box = { length_m = 9, width_m = 0.02, heading_deg = 90 }", "cylinder.radius_m = 0.01"] {
        let world = format!(
            "obstacles = [{{ name = 'far', north_m = 0, east_m = 50, height_m = 9, shape.{shape} }},\
             {{ name = 'near', north_m = 10, east_m = 0, height_m = 9, shape.{shape} }}]"
        );
        let mut physics = aloft(ideal_vehicle(), &world, 5.0);
        physics.state.velocity_ned_mps.x = 40.0;
        let motors = hover(&physics, 1.0);
        let contact = first_contact(&mut physics, motors);
        assert!(contact.obstacle == Some(1) && !contact.bears && !physics.state.on_ground);
        assert_near(contact.closing_mps, 40.0, 0.1);
        assert_near(physics.state.position_ned_m.x, 10.0 - 0.01 - 0.235, 0.01);
    }
}

#[test]
fn a_clone_flies_on_with_the_same_bits_whatever_the_motors_do() {
    let mut random = Random::new(7, 0);
    let mut physics = parked(Vehicle::iris(), "wind = { speed_mps = 3, gust_mps = 2 }");
    for round in 0..40 {
        let mut motors = OFF.map(|_| random.unit() * 0.9);
        motors[round % 8] = [f64::NAN, -1.0, f64::INFINITY, 0.5, 0.6][round % 5];
        let mut clone = physics.clone();
        assert_eq!(run(&mut physics, motors, 50), run(&mut clone, motors, 50));
        assert_eq!(Sensor::ALL.map(|it| physics.ideal(it)), Sensor::ALL.map(|it| clone.ideal(it)));
        assert!(physics.body().lowest_m(&physics.vehicle) > -0.005);
    }
}

#[test]
fn the_battery_drains_by_its_current_and_then_the_motors_stop() {
    let mut vehicle = ideal_vehicle();
    assert!(vehicle.battery.capacity_ah / vehicle.battery.hover_current_a > 0.5);
    vehicle.battery.capacity_ah = 15.3 * 10.0 / 3600.0;
    let mut physics = aloft(vehicle, "", 100.0);
    let motors = hover(&physics, 1.0);
    run(&mut physics, motors, 5000);
    let [volts, amperes, ..] = physics.ideal(Sensor::Battery);
    assert_near(amperes, 15.3, 1e-6);
    assert_near(volts, 3.0 * 3.84 - 15.3 * 0.015, 1e-6);
    assert!(!run(&mut physics, motors, 4990).battery_flat);
    assert_near(run(&mut physics, motors, 20).specific_force_body_mps2.norm(), 0.0, 1e-6);
}

#[test]
fn thrust_goes_with_the_square_of_the_voltage() {
    let mut vehicle = ideal_vehicle();
    (vehicle.motor.follows_voltage, vehicle.battery.capacity_ah) = (true, 1e4);
    let carried_and_volts = |charge: f64, resistance_factor: f64| {
        let mut physics = aloft(vehicle.clone(), "", 100.0);
        *physics.battery() = Condition { charge, resistance_factor };
        let motors = hover(&physics, 1.0);
        (
            -run(&mut physics, motors, 1000).specific_force_body_mps2.z / GRAVITY_MPS2,
            physics.ideal(Sensor::Battery)[0],
        )
    };
    let (carried, full_v) = carried_and_volts(1.0, 1.0);
    assert_near(carried, 1.0, 1e-4);
    for (carried, volts) in [carried_and_volts(0.1, 1.0), carried_and_volts(1.0, 4.0)] {
        assert!(volts < full_v - 0.5);
        assert_near(carried, volts * volts / (full_v * full_v), 1e-4);
    }
}

#[test]
fn a_rotor_that_speeds_up_turns_the_body_by_its_momentum() {
    let mut vehicle = ideal_vehicle();
    (vehicle.motor.torque_per_thrust_m, vehicle.motor.rotor_inertia_kgm2) = (0.0, 1e-5);
    let mut motors = OFF;
    motors[..2].fill(0.1);
    let state = run(&mut aloft(vehicle, "", 20.0), motors, 5);
    assert_near(state.rates_body_radps.z * 0.055225, 2.0 * 1e-5 * 110.0, 1e-7);
}

#[test]
fn the_gps_is_late_by_its_latency() {
    for latency in [0, 7, 120, 500] {
        let mut vehicle = ideal_vehicle();
        vehicle.sensors.gps_latency_s = latency as f64 / 1000.0;
        let mut physics = parked(vehicle, "");
        let motors = hover(&physics, 1.5);
        let mut past = vec![physics.state];
        for now in 1..1200_usize {
            past.push(run(&mut physics, motors, 1));
            let (fix, then) = (physics.ideal(Sensor::Gps), past[now.saturating_sub(latency)]);
            assert_near(fix[2], 488.0 - then.position_ned_m.z, 1e-3);
            assert_near(fix[5], then.velocity_ned_mps.z, 1e-4);
        }
    }
}

#[test]
fn the_barometer_reads_the_standard_atmosphere() {
    for (altitude_m, pascals, celsius) in [(500.0, 95_461.0, 11.75), (3000.0, 70_108.5, -4.5)] {
        let reading = aloft(Vehicle::iris(), "", altitude_m - 488.0).ideal(Sensor::Baro);
        assert_near(reading[0], pascals, 1.0);
        assert_near(reading[1], celsius, 1e-6);
    }
}

#[test]
fn the_compass_turns_with_the_body() {
    let mut physics = parked(Vehicle::iris(), "");
    let [north, east, down, ..] = physics.ideal(Sensor::Compass);
    physics.state.attitude = UnitQuaternion::from_euler_angles(0.0, 0.0, std::f64::consts::FRAC_PI_2);
    for (got, want) in physics.ideal(Sensor::Compass).into_iter().zip([east, -north, down]) {
        assert_near(got, want, 1e-12);
    }
}
