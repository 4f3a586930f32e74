//! The places and waits of a workload's missions, which a firmware may also

#[derive(Debug, Clone)]
pub struct Outline {
    /// The rally points, and the places that items move home to.
    pub rally_ned_m: Vec<[f64; 3]>,
    /// Where each item that moves the vehicle ends, whether the mission comes to it or not.
    pub waypoints_ned_m: Vec<[f64; 3]>,
    /// Those behind the start of a landing sequence or of a return path, and every landing.
    pub landing_sequence_ned_m: Vec<[f64; 3]>,
    /// The longest that items keep the vehicle in one place, in the air or on the ground.
    pub longest_stay_s: f64,
    /// The widest circle that it is to fly, and the widest radius that an item is reached from.
    pub circle_m: f64,
    pub acceptance_m: f64,
    /// The lowest speed that an item asks for, in any direction.
    pub slowest_mps: f64,
}

impl Default for Outline {
    fn default() -> Self {
        Self {
            rally_ned_m: Vec::new(),
            waypoints_ned_m: Vec::new(),
            landing_sequence_ned_m: Vec::new(),
            longest_stay_s: 0.0,
            circle_m: 0.0,
            acceptance_m: 0.0,
            slowest_mps: f64::INFINITY,
        }
    }
}

impl Outline {
    pub fn highest_rally_m(&self) -> f64 {
        self.rally_ned_m.iter().map(|point| -point[2]).fold(0.0, f64::max)
    }
}
