//! Makes the firmware hold a list of parameter values, and tells which it lacks or refuses.
//! Each is read first: that gives its type, and those given at boot need nothing more.

use ::mavlink::dialects::common::{MavParamType, PARAM_REQUEST_READ_DATA, PARAM_SET_DATA, PARAM_VALUE_DATA};

use super::link::Link;
use crate::time::Millis;

/// ArduCopter drops requests when more than 20 wait.
const BATCH: usize = 8;
/// Firmware is silent about a name that it lacks.
const SILENCE: Millis = Millis(300);
/// To read, to set, and once more for a lost message.
const PASSES: u8 = 3;

#[derive(Debug, Clone)]
pub struct Tuning {
    /// What the firmware last said of each.
    held: Vec<Option<(f64, MavParamType)>>,
    bytewise_integers: bool,
    next: usize,
    pass: u8,
    unanswered: usize,
    patience_ends: Millis,
}

impl Tuning {
    pub fn new(count: usize, bytewise_integers: bool) -> Self {
        let held = vec![None; count];
        Self { held, bytewise_integers, next: 0, pass: 0, unanswered: 0, patience_ends: Millis(0) }
    }

    /// Returns the notes when it is done.
    pub fn tick(
        &mut self,
        now: Millis,
        values: &[(String, f64)],
        link: &mut Link,
        out: &mut Vec<u8>,
    ) -> Option<Vec<String>> {
        if self.unanswered > 0 && now < self.patience_ends {
            return None;
        }
        (self.unanswered, self.patience_ends) = (0, now + SILENCE);
        while self.pass < PASSES {
            while self.unanswered < BATCH && self.next < values.len() {
                self.ask(&values[self.next], self.held[self.next], link, out);
                self.next += 1;
            }
            if self.unanswered > 0 {
                return None;
            }
            (self.pass, self.next) = (self.pass + 1, 0);
        }
        Some(self.notes(values))
    }

    fn ask(
        &mut self,
        (name, value): &(String, f64),
        held: Option<(f64, MavParamType)>,
        link: &mut Link,
        out: &mut Vec<u8>,
    ) {
        let (target_system, target_component) = link.target();
        let param_id = name.as_str().into();
        match held {
            Some((held, _)) if agrees(held, *value) => return,
            Some((_, param_type)) => {
                let param_value = if self.is_bytewise(param_type) {
                    f32::from_bits(*value as i32 as u32)
                } else {
                    *value as f32
                };
                link.send(
                    &PARAM_SET_DATA { param_value, target_system, target_component, param_id, param_type },
                    out,
                );
            }
            None => link.send(
                &PARAM_REQUEST_READ_DATA { param_index: -1, target_system, target_component, param_id },
                out,
            ),
        }
        self.unanswered += 1;
    }

    pub fn hear(&mut self, now: Millis, message: &PARAM_VALUE_DATA, values: &[(String, f64)]) {
        let name = message.param_id.to_str().unwrap_or_default();
        let Ok(index) = values.binary_search_by(|(known, _)| known.as_str().cmp(name)) else { return };
        let value = match self.is_bytewise(message.param_type) {
            true => f64::from(message.param_value.to_bits() as i32),
            false => f64::from(message.param_value),
        };
        self.held[index] = (!value.is_nan()).then_some((value, message.param_type));
        (self.unanswered, self.patience_ends) = (self.unanswered.saturating_sub(1), now + SILENCE);
    }

    fn is_bytewise(&self, kind: MavParamType) -> bool {
        self.bytewise_integers && kind != MavParamType::MAV_PARAM_TYPE_REAL32
    }

    fn notes(&self, values: &[(String, f64)]) -> Vec<String> {
        let (mut lacking, mut refused) = (Vec::new(), Vec::new());
        for ((name, value), held) in values.iter().zip(&self.held) {
            match held {
                None => lacking.push(name.clone()),
                Some((held, _)) if agrees(*held, *value) => {}
                Some((held, _)) => refused.push(format!("{name} stays {} in place of {value}", *held as f32)),
            }
        }
        [("Parameters that this firmware lacks", lacking), ("Parameters that the firmware refused", refused)]
            .into_iter()
            .filter(|(_, names)| !names.is_empty())
            .map(|(title, names)| format!("{title}: {}.", names.join(", ")))
            .collect()
    }
}

/// Equal but for the rounding of a float.
fn agrees(held: f64, wanted: f64) -> bool {
    (held - wanted).abs() <= wanted.abs() * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE)
}
