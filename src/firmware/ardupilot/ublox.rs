//! A GPS fix in u-blox's UBX protocol.

use crate::fault::Reading;
use crate::firmware::link::FixQuality;
use crate::time::Millis;

const NAVIGATION: u8 = 0x01;
const DOP: u8 = 0x04;
const SOLUTION: u8 = 0x06;
const POSITION_VELOCITY_TIME: u8 = 0x07;
const FIX_3D: u8 = 3;

/// GPS time at power-on: the guest's own clock, midnight UTC on Monday, 1 January 2024.
const WEEK: u16 = 2295;
const START_OF_WEEK_MS: u32 = 86_418_000;

/// Appends the messages of one fix: NAV-SOL for the week, NAV-DOP, and NAV-PVT for the rest.
pub fn write_fix(now: Millis, fix: &Reading, quality: &FixQuality, out: &mut Vec<u8>) {
    let [latitude_deg, longitude_deg, altitude_m, north_mps, east_mps, down_mps] = *fix;
    let time = START_OF_WEEK_MS.wrapping_add(now.0).to_le_bytes();
    let scaled = |value: f64, scale: f64| ((value * scale).round() as i32).to_le_bytes();
    let valid_fix = if quality.has_fix { [FIX_3D, 1] } else { [0, 0] };
    let [vertical, level] =
        [150.0, 100.0].map(|hundredths| ((hundredths * quality.dilution) as u16).to_le_bytes());
    write::<52>(
        SOLUTION,
        &[(0, &time), (8, &WEEK.to_le_bytes()), (10, &valid_fix), (47, &[quality.satellites])],
        out,
    );
    write::<18>(DOP, &[(0, &time), (10, &vertical), (12, &level)], out);
    let course_deg = libm::atan2(east_mps, north_mps).to_degrees().rem_euclid(360.0);
    let fields: [(usize, &[u8]); 15] = [
        (0, &time),
        (20, &valid_fix),
        (23, &[quality.satellites]),
        (24, &scaled(longitude_deg, 1e7)),
        (28, &scaled(latitude_deg, 1e7)),
        (32, &scaled(altitude_m, 1e3)),
        (36, &scaled(altitude_m, 1e3)),
        (40, &scaled(quality.accuracy_m, 1e3)),
        (44, &scaled(quality.accuracy_m, 1e3)),
        (48, &scaled(north_mps, 1e3)),
        (52, &scaled(east_mps, 1e3)),
        (56, &scaled(down_mps, 1e3)),
        (60, &scaled(libm::hypot(north_mps, east_mps), 1e3)),
        (64, &scaled(course_deg, 1e5)),
        (68, &scaled(quality.accuracy_mps, 1e3)),
    ];
    write::<92>(POSITION_VELOCITY_TIME, &fields, out);
}

/// Appends a message whose payload is zero but for the fields, each at its offset.
fn write<const LENGTH: usize>(id: u8, fields: &[(usize, &[u8])], out: &mut Vec<u8>) {
    let mut payload = [0; LENGTH];
    for (offset, bytes) in fields {
        payload[*offset..offset + bytes.len()].copy_from_slice(bytes);
    }
    out.extend([0xB5, 0x62]);
    let start = out.len();
    out.extend([NAVIGATION, id, LENGTH as u8, 0]);
    out.extend(payload);
    let fletcher = |[sum, sums]: [u8; 2], &byte: &u8| {
        [sum.wrapping_add(byte), sums.wrapping_add(sum).wrapping_add(byte)]
    };
    out.extend(out[start..].iter().fold([0, 0], fletcher));
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_poll_has_the_checksum_of_the_specification() {
        let mut bytes = Vec::new();
        super::write::<0>(super::POSITION_VELOCITY_TIME, &[], &mut bytes);
        assert_eq!(bytes, [0xB5, 0x62, 0x01, 0x07, 0x00, 0x00, 0x08, 0x19]);
    }
}
