//! A flight in the formats of other tools: CSV for its trace, .tlog for its telemetry.

use crate::escape::csv_cell;
use crate::mode::Mode;
use crate::monitor::Sample;
use crate::time::Millis;
use crate::{Error, Result};

const COLUMNS: &str = "time_s,north_m,east_m,down_m,velocity_north_mps,velocity_east_mps,velocity_down_mps,\
    acceleration_north_mps2,acceleration_east_mps2,acceleration_down_mps2,roll_rad,pitch_rad,yaw_rad,\
    roll_rate_radps,pitch_rate_radps,yaw_rate_radps,motor_1,motor_2,motor_3,motor_4,\
    estimate_north_m,estimate_east_m,estimate_down_m,mode,armed,on_ground";

/// Power-on in a .tlog, in Unix microseconds: 1 January 2024. Ground stations expect a date in
/// the past, and a fixed one keeps the file the same on every run.
const POWER_ON_US: u64 = 1_704_067_200_000_000;

/// One row for each sample.
pub fn trace_csv(trace: &[Sample], modes: &[Mode]) -> Result<Vec<u8>> {
    let failed = |error: &dyn std::fmt::Display| Error::internal(format!("cannot write CSV: {error}"));
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Motors after the fourth come last, so that the other columns are in the same place for every vehicle.
    let further =
        (4..trace.first().map_or(0, |s| s.all_motors().count())).map(|index| format!("motor_{}", index + 1));
    writer
        .write_record(COLUMNS.split(',').map(str::to_owned).chain(further))
        .map_err(|error| failed(&error))?;
    for s in trace {
        let truth = [
            s.position_ned_m,
            s.velocity_ned_mps,
            s.acceleration_ned_mps2,
            s.attitude_rad,
            s.rates_body_radps,
        ];
        let mode = modes.iter().find(|mode| mode.number == s.mode);
        let mut row = vec![s.time.seconds().to_string()];
        row.extend(truth.as_flattened().iter().chain(&s.motors).map(f32::to_string));
        row.extend(s.estimate_ned_m.map_or_else(Default::default, |at| at.map(|axis| axis.to_string())));
        row.push(mode.map_or_else(|| s.mode.to_string(), |mode| csv_cell(&mode.name)));
        row.extend([s.armed, s.on_ground].map(|flag| u8::from(flag).to_string()));
        row.extend(s.all_motors().skip(4).map(|command| command.to_string()));
        writer.write_record(row).map_err(|error| failed(&error))?;
    }
    writer.into_inner().map_err(|error| failed(&error))
}

/// Each frame after its time, in big-endian microseconds.
pub fn tlog(frames: &[(Millis, Vec<u8>)]) -> Vec<u8> {
    let mut file = Vec::new();
    for (time, frame) in frames {
        file.extend((POWER_ON_US + u64::from(time.0) * 1000).to_be_bytes());
        file.extend(frame);
    }
    file
}

/// Cuts a firmware's output into MAVLink frames by their headers alone. Unlike the pilot's
/// framer it needs no checksum seed, so it keeps the messages of dialects that Avis lacks.
#[derive(Debug, Default)]
pub(super) struct Splitter {
    pending: Vec<u8>,
}

impl Splitter {
    const V1: u8 = 0xFE;
    const V2: u8 = 0xFD;

    /// The frames that these bytes complete. Text between frames, such as a boot banner, is dropped.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        self.pending.extend(bytes);
        let mut frames = Vec::new();
        let mut rest = &self.pending[..];
        while let [magic, payload, flags, ..] = *rest {
            let length = usize::from(payload)
                + match (magic, flags) {
                    (Self::V1, _) => 8,
                    (Self::V2, 0) => 12,
                    (Self::V2, 1) => 12 + 13, // signed
                    _ => {
                        rest = &rest[1..];
                        continue;
                    }
                };
            let Some((frame, after)) = rest.split_at_checked(length) else { break };
            frames.push(frame.to_vec());
            rest = after;
        }
        self.pending = rest.to_vec();
        frames
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_found_however_the_bytes_arrive() {
        let frames = [
            [&[0xFE, 2, 7][..], &[0xFD; 7]].concat(),
            [&[0xFD, 1, 0][..], &[0xFE; 10]].concat(),
            [&[0xFD, 0, 1][..], &[3; 22]].concat(),
        ];
        let stream = [b"Init\n", &frames[0][..], &frames[1], b"ok", &frames[2]].concat();
        for size in 1..stream.len() {
            let mut splitter = Splitter::default();
            assert_eq!(
                stream.chunks(size).flat_map(|bytes| splitter.push(bytes)).collect::<Vec<_>>(),
                frames
            );
        }
    }

    #[test]
    fn a_modes_name_is_no_formula() {
        let name = "=SUM(1,2)".to_owned();
        let mode = Mode { name, number: 0, custom_mode: None, role: Default::default(), safe: false };
        let text = String::from_utf8(trace_csv(&[Sample::default()], &[mode]).unwrap()).unwrap();
        assert!(text.ends_with("0,,,,\"'=SUM(1,2)\",0,0\n"), "{text}");
    }
}
