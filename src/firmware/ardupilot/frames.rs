//! ArduCopter's frames: where FRAME_CLASS and FRAME_TYPE put the rotors, and how they turn.

use crate::physics::{Rotor, Turn, layout_mismatch};
use crate::{Error, Result};

const FRAMES: &str = include_str!("../../../firmware-shims/ardupilot/frames.txt");
const QUAD: f64 = 1.0;
const X: f64 = 1.0;

#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    pub class: f64,
    /// `None` stands for every type that its class has no other frame for.
    kind: Option<f64>,
    pub name: &'static str,
    /// At the scale of the firmware's mixer.
    pub rotors: Vec<Rotor>,
}

impl Frame {
    pub fn all() -> impl Iterator<Item = Self> {
        FRAMES.lines().filter(|line| !line.starts_with('#')).filter_map(Self::parse)
    }

    fn parse(line: &'static str) -> Option<Self> {
        let [class, kind, name, rotors] = line.split(" | ").collect::<Vec<_>>()[..] else { return None };
        let rotors = rotors.split(' ').map(rotor).collect::<Option<_>>()?;
        Some(Self { class: class.parse().ok()?, kind: kind.parse().ok(), name, rotors })
    }

    /// The frame of these two parameters. One that is left out is as on the Iris.
    pub fn chosen(class: Option<f64>, kind: Option<f64>) -> Result<Self> {
        let (class, kind) = (class.filter(|class| *class != 0.0).unwrap_or(QUAD), kind.unwrap_or(X));
        Self::all().find(|frame| frame.class == class && frame.kind.is_none_or(|own| own == kind)).ok_or_else(|| {
            Error::input(format!(
                "FRAME_CLASS {class} with FRAME_TYPE {kind} is no frame of fixed rotors that Avis can fly; to \
                 check the other parameters on a vehicle that it can, give one with --vehicle"
            ))
        })
    }

    /// The frame whose mixer suits these rotors best.
    pub fn nearest(rotors: &[Rotor]) -> Result<Self> {
        let mismatch = |frame: &Self| layout_mismatch(&frame.rotors, rotors);
        // Of frames that are alike, the first is the one that the most releases have.
        let closer =
            |best: Self, next: Self| if mismatch(&next) < mismatch(&best) - 0.05 { next } else { best };
        Self::all().filter(|frame| frame.rotors.len() == rotors.len()).reduce(closer).ok_or_else(|| {
            Error::input(format!(
                "ArduCopter has no frame with {} fixed rotors; give the vehicle 4, 6, 8, 10 or 12",
                rotors.len()
            ))
        })
    }

    pub fn kind(&self) -> f64 {
        self.kind.unwrap_or(X)
    }

    pub fn is_quad_x(&self) -> bool {
        (self.class, self.kind) == (QUAD, Some(X))
    }

    /// The mixer scales each axis so that its largest factor is a half.
    pub fn mixer(&self) -> Vec<[f64; 3]> {
        let most =
            |axis: usize| self.rotors.iter().fold(0.0, |most, rotor| rotor.position_m[axis].abs().max(most));
        let mix =
            |rotor: &Rotor| [0.5 * rotor.position_m[1] / most(1), 0.5 * rotor.position_m[0] / most(0), 0.5];
        self.rotors.iter().map(mix).collect()
    }
}

fn rotor(text: &str) -> Option<Rotor> {
    let (place, turn) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let (right, forward) = match place.split_once('/') {
        Some((forward, right)) => (right.parse().ok()?, forward.parse().ok()?),
        None => libm::sincos(place.parse::<f64>().ok()?.to_radians()),
    };
    let turns = if turn == "+" { Turn::Clockwise } else { Turn::CounterClockwise };
    Some(Rotor { position_m: [forward, right, 0.0], turns })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::Vehicle;

    #[test]
    fn every_line_is_a_frame_whose_rotors_cancel_their_torque() {
        assert_eq!(Frame::all().count(), FRAMES.lines().filter(|line| !line.starts_with('#')).count());
        for frame in Frame::all() {
            let clockwise = frame.rotors.iter().filter(|rotor| rotor.turns == Turn::Clockwise).count();
            assert_eq!(2 * clockwise, frame.rotors.len(), "{}", frame.name);
            assert!(layout_mismatch(&Frame::nearest(&frame.rotors).unwrap().rotors, &frame.rotors) < 0.06);
        }
    }

    #[test]
    fn the_iris_is_a_quadcopter_in_x() {
        assert!(Frame::nearest(&Vehicle::iris().rotors).unwrap().is_quad_x());
    }

    #[test]
    fn a_tricopter_is_refused_with_a_way_out() {
        assert!(Frame::chosen(Some(7.0), None).unwrap_err().to_string().contains("--vehicle"));
    }
}
