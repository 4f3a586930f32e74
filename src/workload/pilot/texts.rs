//! Joins the pieces of the firmware's status texts.

use ::mavlink::dialects::common::STATUSTEXT_DATA;

use crate::time::Millis;

const MAX_BYTES: usize = 500;
/// PX4 sends no empty piece after a text that fills its last one, so only time tells that it has ended.
const LONGEST_GAP: Millis = Millis(200);

/// A long text comes in full pieces under one id, and ends with a piece that is not full.
#[derive(Debug, Clone, Default)]
pub struct Texts {
    whole: Vec<String>,
    open: Vec<u8>,
    last_piece: Millis,
}

impl Texts {
    pub fn add(&mut self, now: Millis, piece: &STATUSTEXT_DATA) {
        if piece.chunk_seq == 0 {
            self.close();
        }
        let length = piece.text.iter().position(|&byte| byte == 0);
        self.open.extend_from_slice(&piece.text[..length.unwrap_or(piece.text.len())]);
        self.last_piece = now;
        if piece.id == 0 || length.is_some() || self.open.len() >= MAX_BYTES {
            self.close();
        }
    }

    /// The oldest text that has ended.
    pub fn take(&mut self, now: Millis) -> Option<String> {
        if now >= self.last_piece + LONGEST_GAP {
            self.close();
        }
        (!self.whole.is_empty()).then(|| self.whole.remove(0))
    }

    fn close(&mut self) {
        if !self.open.is_empty() {
            self.whole.push(String::from_utf8_lossy(&std::mem::take(&mut self.open)).trim().to_owned());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_that_fills_its_last_piece_ends_with_the_next_text_or_a_pause() {
        let (mut texts, full) = (Texts::default(), "x".repeat(50));
        for (id, chunk_seq, text) in [(1, 0, &*full), (1, 1, "y"), (2, 0, &full), (3, 0, "z"), (4, 0, &full)]
        {
            texts
                .add(Millis(10), &STATUSTEXT_DATA { id, chunk_seq, text: text.into(), ..Default::default() });
        }
        let at_once = Vec::from_iter(std::iter::from_fn(|| texts.take(Millis(10))));
        assert_eq!(at_once, [format!("{full}y"), full.clone(), "z".into()]);
        assert_eq!([209, 210, 211].map(|now| texts.take(Millis(now))), [None, Some(full), None]);
    }
}
