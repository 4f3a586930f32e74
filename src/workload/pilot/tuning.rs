//! Makes the firmware hold a list of parameter values, and tells which it lacks or refuses.
//! Each is read first, which gives its type.

use ::mavlink::dialects::common::{MavParamType, PARAM_REQUEST_READ_DATA, PARAM_SET_DATA, PARAM_VALUE_DATA};

use super::link::Link;
use crate::mavlink::{parameter_float, parameter_value};
use crate::time::Millis;
use crate::workload::settings::agrees;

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
    deadline: Millis,
}

impl Tuning {
    pub fn new(count: usize, bytewise_integers: bool) -> Self {
        let held = vec![None; count];
        Self { held, bytewise_integers, next: 0, pass: 0, unanswered: 0, deadline: Millis(0) }
    }

    /// Returns the notes when it is done.
    pub fn tick(
        &mut self,
        now: Millis,
        values: &[(String, f64)],
        link: &mut Link,
        out: &mut Vec<u8>,
    ) -> Option<Vec<String>> {
        if self.unanswered > 0 && now < self.deadline {
            return None;
        }
        (self.unanswered, self.deadline) = (0, now + SILENCE);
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
                let param_value = parameter_float(*value, param_type, self.bytewise_integers);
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
        let value = parameter_value(message, self.bytewise_integers);
        self.held[index] = (!value.is_nan()).then_some((value, message.param_type));
        (self.unanswered, self.deadline) = (self.unanswered.saturating_sub(1), now + SILENCE);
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
