//! Parameter values on the wire, where each travels in a float.

use ::mavlink::dialects::common::{MavParamType, PARAM_VALUE_DATA};

/// With `bytewise_integers`, the float of an integer parameter holds the integer's own bytes.
pub fn parameter_value(message: &PARAM_VALUE_DATA, bytewise_integers: bool) -> f64 {
    match is_bytewise(message.param_type, bytewise_integers) {
        true => f64::from(message.param_value.to_bits() as i32),
        false => f64::from(message.param_value),
    }
}

/// The float that carries a value of this type.
pub fn parameter_float(value: f64, kind: MavParamType, bytewise_integers: bool) -> f32 {
    if is_bytewise(kind, bytewise_integers) { f32::from_bits(value as i32 as u32) } else { value as f32 }
}

fn is_bytewise(kind: MavParamType, bytewise_integers: bool) -> bool {
    bytewise_integers && kind != MavParamType::MAV_PARAM_TYPE_REAL32
}
