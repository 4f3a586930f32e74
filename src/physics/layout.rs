//! Where a vehicle's rotors are, and whether two lists of them are the same frame at whatever size.

use serde::{Deserialize, Serialize};

/// Up to this, one frame's mixer steers the other. The Iris is 0.04 from a square X, and a plus is 0.29.
const AGREEMENT: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rotor {
    pub position_m: [f64; 3],
    pub turns: Turn,
}

/// As seen from above.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Turn {
    Clockwise,
    CounterClockwise,
}

/// The rotors in one plane about their centre, where equal thrust holds the vehicle level.
pub fn centred(rotors: &[Rotor]) -> Vec<Rotor> {
    let mean =
        |axis: usize| rotors.iter().map(|rotor| rotor.position_m[axis]).sum::<f64>() / rotors.len() as f64;
    let moved = |rotor: &Rotor| Rotor {
        position_m: [rotor.position_m[0] - mean(0), rotor.position_m[1] - mean(1), 0.0],
        ..*rotor
    };
    rotors.iter().map(moved).collect()
}

/// 0 for the same layout. Each rotor adds to the mean the cosine's shortfall of the angle between its two
/// bearings, and 1 if it turns the other way.
pub fn layout_mismatch(one: &[Rotor], other: &[Rotor]) -> f64 {
    if one.len() != other.len() {
        return f64::INFINITY;
    }
    let bearing = |rotor: &Rotor| libm::atan2(rotor.position_m[1], rotor.position_m[0]);
    let each = |(one, other): (Rotor, Rotor)| {
        1.0 - libm::cos(bearing(&one) - bearing(&other)) + f64::from(u8::from(one.turns != other.turns))
    };
    centred(one).into_iter().zip(centred(other)).map(each).sum::<f64>() / one.len() as f64
}

pub fn layouts_agree(one: &[Rotor], other: &[Rotor]) -> bool {
    let turn_alike = one.iter().zip(other).all(|(one, other)| one.turns == other.turns);
    turn_alike && layout_mismatch(one, other) <= AGREEMENT
}
