//! Cuts a byte stream into checked frames, and writes frames.

use ::mavlink::dialects::common::MavMessage;
use ::mavlink::{MavlinkVersion, Message, MessageData, calculate_crc};

const START_V1: u8 = 0xFE;
const START_V2: u8 = 0xFD;
const SIGNATURE_BYTES: usize = 13;

/// One message whose checksum holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    pub id: u32,
    pub system: u8,
    pub component: u8,
    pub payload: &'a [u8],
}

impl Frame<'_> {
    /// The message, if it is a `D` whose enumerations the crate knows.
    pub fn decode<D: MessageData>(&self) -> Option<D> {
        (self.id == D::ID).then(|| D::deser(MavlinkVersion::V2, self.payload).ok())?
    }
}

/// Finds the version 1 and 2 frames of the common dialect in a stream, and skips all else.
/// Once drained, it holds less than one frame.
#[derive(Debug, Clone, Default)]
pub struct Framer {
    bytes: Vec<u8>,
    consumed: usize,
}

impl Framer {
    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes.drain(..self.consumed);
        self.consumed = 0;
        self.bytes.extend_from_slice(bytes);
    }

    pub fn next_frame(&mut self) -> Option<Frame<'_>> {
        loop {
            let rest = &self.bytes[self.consumed..];
            let header = match *rest.first()? {
                START_V1 => 6,
                START_V2 => 10,
                _ => {
                    self.consumed += 1;
                    continue;
                }
            };
            let (id, system, component, signed) = match *rest.get(..header)? {
                [_, _, flags, _, _, system, component, low, middle, high] => {
                    (u32::from_le_bytes([low, middle, high, 0]), system, component, flags & 1 == 1)
                }
                _ => (u32::from(rest[5]), rest[3], rest[4], false),
            };
            let end = header + usize::from(rest[1]);
            let length = end + 2 + if signed { SIGNATURE_BYTES } else { 0 };
            let frame = rest.get(..length)?;
            let extra = MavMessage::extra_crc(id);
            if calculate_crc(&frame[1..end], extra).to_le_bytes() == frame[end..end + 2] {
                self.consumed += length;
                return Some(Frame { id, system, component, payload: &frame[header..end] });
            }
            // A message of another dialect cannot be checked. Where another frame follows it, it is
            // skipped whole, so that a start byte in its payload does not hold up the frames behind.
            let foreign = extra == 0 && matches!(rest.get(length), None | Some(&(START_V1 | START_V2)));
            self.consumed += if foreign { length } else { 1 };
        }
    }
}

/// Writes version 2 frames. The default one speaks as a ground station.
#[derive(Debug, Clone)]
pub struct Sender {
    system: u8,
    component: u8,
    sequence: u8,
}

impl Default for Sender {
    fn default() -> Self {
        Self::new(255, 190)
    }
}

impl Sender {
    pub fn new(system: u8, component: u8) -> Self {
        Self { system, component, sequence: 0 }
    }

    pub fn send<D: MessageData>(&mut self, message: &D, out: &mut Vec<u8>) {
        let mut payload = [0; 255];
        let length = message.ser(MavlinkVersion::V2, &mut payload);
        let [low, middle, high, _] = D::ID.to_le_bytes();
        let start = out.len();
        out.extend([START_V2, length as u8, 0, 0, self.sequence, self.system, self.component]);
        out.extend([low, middle, high]);
        out.extend_from_slice(&payload[..length]);
        let checksum = calculate_crc(&out[start + 1..], D::EXTRA_CRC);
        out.extend(checksum.to_le_bytes());
        self.sequence = self.sequence.wrapping_add(1);
    }
}

#[cfg(test)]
mod tests {
    use ::mavlink::dialects::common::GLOBAL_POSITION_INT_DATA;
    use ::mavlink::{MavHeader, write_v1_msg, write_v2_msg};

    use super::*;
    use crate::mavlink::raw::FencePoint;
    use crate::random::Random;

    fn position(lat: i32) -> GLOBAL_POSITION_INT_DATA {
        GLOBAL_POSITION_INT_DATA { lat, alt: 0xFDFE, ..Default::default() }
    }

    #[test]
    fn frames_are_the_bytes_that_the_mavlink_crate_writes() {
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        Sender::new(7, 9).send(&position(5), &mut ours);
        let header = MavHeader { system_id: 7, component_id: 9, sequence: 0 };
        write_v2_msg(&mut theirs, header, &MavMessage::GLOBAL_POSITION_INT(position(5))).unwrap();
        assert_eq!(ours, theirs);
    }

    #[test]
    fn good_frames_come_out_of_any_cut_of_a_dirty_stream() {
        let mut stream = b"Init ArduCopter\n".to_vec();
        let mut sender = Sender::default();
        write_v1_msg(&mut stream, MavHeader::default(), &MavMessage::GLOBAL_POSITION_INT(position(1)))
            .unwrap();
        sender.send(&FencePoint { index: START_V2, count: 200, ..Default::default() }, &mut stream);
        sender.send(&position(2), &mut stream);
        sender.send(&GLOBAL_POSITION_INT_DATA { lat: 99, ..Default::default() }, &mut stream);
        *stream.last_mut().unwrap() ^= 1;
        sender.send(&position(3), &mut stream);
        for seed in 0..100 {
            let (mut framer, mut seen) = (Framer::default(), Vec::new());
            for piece in stream.chunks(1 + Random::new(seed, 0).below(60) as usize) {
                framer.push(piece);
                while let Some(frame) = framer.next_frame() {
                    seen.extend(frame.decode::<GLOBAL_POSITION_INT_DATA>().map(|message| message.lat));
                }
            }
            assert_eq!(seen, [1, 2, 3]);
        }
    }
}
