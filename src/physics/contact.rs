//! Steps in which the body may touch something, solved by rapier, and rest on a level surface.
//!
//! Rapier's world is built anew for each such step. It therefore keeps nothing that a snapshot
//! would have to hold, and there are few such steps, because a resting body needs none.

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use rapier3d_f64::math::{Pose, Rotation, Vector};
use rapier3d_f64::prelude::{
    ColliderBuilder, MassProperties, PhysicsWorld, RigidBodyBuilder, SharedShape, SpringCoefficients,
};

use super::body::Body;
use super::power::Load;
use super::world::{Obstacle, Shape};
use super::{GRAVITY_MPS2, STEP_S, Vehicle, World};

/// Rubber feet on a hard surface.
const FRICTION: f64 = 0.8;
/// Without last step's impulses to start from, four corners need this many to share the weight.
const SOLVER_PASSES: usize = 8;
/// A surface bears the vehicle if its normal is within 45° of straight up.
const BEARING_COSINE: f64 = std::f64::consts::FRAC_1_SQRT_2;
/// A body this close to lying still and level is set exactly so.
const STILL_MPS: f64 = 0.01;
const STILL_RADPS: f64 = 0.05;
const LEVEL_RAD: f64 = 0.002;

/// The hardest touch of a step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Contact {
    /// Its index in the world, or none for the ground.
    pub obstacle: Option<usize>,
    /// How fast the centre came towards the surface, and went along it.
    pub closing_mps: f64,
    pub sliding_mps: f64,
    /// The surface is beneath the vehicle: the ground or a roof.
    pub bears: bool,
}

/// Moves the body one step among the ground and the obstacles within `reach_m` of its centre.
/// Inlined, it would give every step of free flight a frame of several pages.
#[inline(never)]
pub fn solve(
    vehicle: &Vehicle,
    world: &World,
    body: &Body,
    load: &Load,
    reach_m: f64,
) -> (Body, Option<Contact>) {
    let mut rapier = PhysicsWorld::new();
    rapier.gravity = Vector::Z * GRAVITY_MPS2;
    rapier.physics_pipeline.counters.disable();
    let settings = &mut rapier.integration_parameters;
    settings.dt = STEP_S;
    settings.num_solver_iterations = 1;
    settings.num_internal_pgs_iterations = SOLVER_PASSES;
    settings.normalized_allowed_linear_error = 1e-4;
    settings.normalized_prediction_distance = reach_m - vehicle.radius_m();
    settings.max_ccd_substeps = 0;
    settings.contact_recycling = false;
    settings.friction_in_bias_pass = true;
    // Stiff against a step of 1 ms, so that the body does not sink in.
    settings.contact_softness = SpringCoefficients::new(500.0, 10.0);
    settings.static_contact_softness = settings.contact_softness;

    // The origin is the body's centre, so that precision does not depend on the place.
    let centre = body.centre_neu_m(vehicle);
    let [x, y, z] = vehicle.size_m;
    let mass = MassProperties::new(Vector::ZERO, vehicle.mass_kg, vehicle.inertia_kgm2.into());
    let mut rigid = RigidBodyBuilder::dynamic()
        .pose(Pose::from_rotation(Rotation::from_array(body.attitude.coords.into())))
        .linvel(to_rapier(body.velocity_ned_mps))
        .angvel(to_rapier(body.attitude * body.rates_body_radps))
        .additional_mass_properties(mass)
        .can_sleep(false)
        .build();
    rigid.add_force(to_rapier(body.attitude * load.force_n), true);
    rigid.add_torque(to_rapier(body.attitude * load.torque_nm), true);
    let hull = ColliderBuilder::cuboid(x / 2.0, y / 2.0, z / 2.0).density(0.0).friction(FRICTION);
    let (rigid, hull) = rapier.insert(rigid, hull);

    let ground =
        ColliderBuilder::new(SharedShape::halfspace(Vector::NEG_Z)).translation(Vector::Z * centre.z);
    let near = world.obstacles.iter().enumerate().filter(|(_, it)| it.distance_m(&centre) < reach_m);
    let surfaces: Vec<_> = std::iter::once((None, ground))
        .chain(near.map(|(index, obstacle)| (Some(index), collider(obstacle, &centre))))
        .map(|(index, surface)| (index, rapier.colliders.insert(surface.friction(FRICTION))))
        .collect();
    rapier.step();

    let touches = surfaces.into_iter().filter_map(|(obstacle, surface)| {
        let pair = rapier.narrow_phase.contact_pair(surface, hull)?;
        let (impulse, normal) = pair.max_impulse();
        let outward = from_rapier(if pair.collider1 == surface { normal } else { -normal });
        let closing_mps = -body.velocity_ned_mps.dot(&outward);
        let sliding_mps = (body.velocity_ned_mps + outward * closing_mps).norm();
        let bears = -outward.z > BEARING_COSINE;
        (impulse > 0.0).then_some(Contact { obstacle, closing_mps, sliding_mps, bears })
    });
    let contact = touches.max_by(|a, b| a.closing_mps.total_cmp(&b.closing_mps));

    let rigid = &rapier.bodies[rigid];
    let attitude = UnitQuaternion::new_normalize(Quaternion::from(rigid.rotation().to_array()));
    let moved = Body {
        position_ned_m: body.position_ned_m + from_rapier(rigid.translation()),
        velocity_ned_mps: from_rapier(rigid.linvel()),
        attitude,
        rates_body_radps: attitude.inverse_transform_vector(&from_rapier(rigid.angvel())),
    };
    (moved, contact)
}

fn collider(obstacle: &Obstacle, centre_neu_m: &Vector3<f64>) -> ColliderBuilder {
    let half_height_m = obstacle.height_m / 2.0;
    let shape = match obstacle.shape {
        Shape::Box { length_m, width_m, heading_deg } => {
            ColliderBuilder::cuboid(length_m / 2.0, width_m / 2.0, half_height_m)
                .rotation(Vector::Z * heading_deg.to_radians())
        }
        // Rapier's cylinders lie along y.
        Shape::Cylinder { radius_m } => ColliderBuilder::cylinder(half_height_m, radius_m)
            .rotation(Vector::X * std::f64::consts::FRAC_PI_2),
    };
    shape.translation(Vector::new(
        obstacle.north_m - centre_neu_m.x,
        obstacle.east_m - centre_neu_m.y,
        centre_neu_m.z - obstacle.base_m - half_height_m,
    ))
}

/// Whether a level surface can hold a level body still: it presses down, within the cone of
/// friction, through a point of its footprint.
pub fn holds(vehicle: &Vehicle, Load { force_n, torque_nm }: &Load) -> bool {
    let [x, y, z] = vehicle.size_m.map(|size| size / 2.0);
    let pressing_n = vehicle.mass_kg * GRAVITY_MPS2 + force_n.z;
    let rubbing_n = force_n.xy().norm() + torque_nm.z.abs() / x.min(y);
    rubbing_n < FRICTION * pressing_n
        && (torque_nm.x + z * force_n.y).abs() < y * pressing_n
        && (torque_nm.y - z * force_n.x).abs() < x * pressing_n
}

/// The body at rest on what it touches, if it has all but come to rest there.
pub fn settled(vehicle: &Vehicle, world: &World, body: &Body, contact: &Contact) -> Option<Body> {
    let attitude = body.attitude.quaternion();
    let still = contact.bears
        && body.velocity_ned_mps.norm() < STILL_MPS
        && body.rates_body_radps.norm() < STILL_RADPS
        && 2.0 * attitude.coords.xy().norm() < LEVEL_RAD;
    let down_m = match contact.obstacle.map(|index| &world.obstacles[index]) {
        None => 0.0,
        Some(roof) if roof.outline_distance_m(&body.centre_neu_m(vehicle)) < -vehicle.radius_m() => {
            -roof.base_m - roof.height_m
        }
        Some(_) => return None,
    };
    still.then(|| Body {
        position_ned_m: body.position_ned_m.xy().push(down_m),
        attitude: UnitQuaternion::new_normalize(Quaternion::new(attitude.w, 0.0, 0.0, attitude.k)),
        ..Body::default()
    })
}

fn to_rapier(vector: Vector3<f64>) -> Vector {
    Vector::from_array(vector.into())
}

fn from_rapier(vector: Vector) -> Vector3<f64> {
    vector.to_array().into()
}
