//! The mission protocol, for missions, fences and rally points.

use super::link::{Heard, Link};
use crate::mavlink::raw::{MissionCount, MissionItem, command};
use crate::time::Millis;
use crate::workload::plan::{List, ListKind};

/// Longer than the firmwares' own wait before they ask for an item again.
const SILENCE: Millis = Millis(1500);
const MAX_STARTS: u8 = 4;

// Numbers of MAV_MISSION_RESULT.
const ACCEPTED: u8 = 0;
const UNSUPPORTED: u8 = 3;
const NO_SPACE: u8 = 4;
const OUT_OF_SEQUENCE: u8 = 13;

#[derive(Debug, Clone)]
pub struct Upload {
    /// For each sequence number, the index of its entry.
    pub kept: Vec<u16>,
    last_sent: Option<u16>,
    starts: u8,
    restart_at: Millis,
    pub notes: Vec<String>,
    pub result: Option<Result<(), String>>,
}

impl Upload {
    pub fn new(list: &List) -> Self {
        let kept = (0..list.entries.len() as u16).collect();
        Self { kept, last_sent: None, starts: 0, restart_at: Millis(0), notes: Vec::new(), result: None }
    }

    pub fn tick(&mut self, now: Millis, list: &List, link: &mut Link, out: &mut Vec<u8>) {
        if now < self.restart_at || self.result.is_some() {
            return;
        }
        if self.starts == MAX_STARTS {
            self.result = Some(Err("it did not answer".into()));
            return;
        }
        let (system, component) = link.target();
        link.send(
            &MissionCount { count: self.kept.len() as u16, system, component, list: list.kind as u8 },
            out,
        );
        (self.starts, self.restart_at, self.last_sent) = (self.starts + 1, now + SILENCE, None);
    }

    pub fn hear(&mut self, now: Millis, heard: &Heard, list: &List, link: &mut Link, out: &mut Vec<u8>) {
        match *heard {
            _ if self.starts == 0 || self.result.is_some() => {}
            Heard::ItemWanted { list: kind, sequence } if kind == list.kind as u8 => {
                let Some(&index) = self.kept.get(usize::from(sequence)) else { return };
                let mut item = list.entries[usize::from(index)].item;
                if item.command == command::JUMP {
                    item.param1 = self.kept.partition_point(|&kept| f32::from(kept) < item.param1) as f32;
                }
                let (system, component) = link.target();
                let current = u8::from(sequence == 0 && list.kind == ListKind::Mission);
                link.send(
                    &MissionItem {
                        sequence,
                        system,
                        component,
                        current,
                        autocontinue: 1,
                        list: kind,
                        ..item
                    },
                    out,
                );
                (self.last_sent, self.restart_at) = (Some(sequence), now + SILENCE);
            }
            Heard::ListAnswer(answer) if answer.list == list.kind as u8 => {
                self.answer(now, answer.result, list)
            }
            _ => {}
        }
    }

    fn answer(&mut self, now: Millis, result: u8, list: &List) {
        let sent = self.last_sent.map(|sequence| self.kept[usize::from(sequence)]);
        self.result = match (result, sent) {
            (OUT_OF_SEQUENCE, _) => None,
            (ACCEPTED, _) => (sent == self.kept.last().copied()).then_some(Ok(())),
            (NO_SPACE, _) => Some(Err(format!("it has no room for {} items", self.kept.len()))),
            (_, None) => Some(Err(format!("it answered with MAV_MISSION_RESULT {result}"))),
            (_, Some(index)) => {
                let entry = &list.entries[usize::from(index)];
                let id = entry.item.command;
                if list.kind != ListKind::Mission || entry.leg.is_some() || id <= command::LAST_NAVIGATION {
                    Some(Err(format!(
                        "{} has command {id}, which it answered with MAV_MISSION_RESULT {result}",
                        entry.label
                    )))
                } else {
                    // The route is the same without a camera or gimbal item, so the mission is flown.
                    let alike = |other: &mut u16| {
                        *other == index
                            || result == UNSUPPORTED && list.entries[usize::from(*other)].item.command == id
                    };
                    let dropped = self.kept.extract_if(.., alike);
                    let labels: Vec<&str> =
                        dropped.map(|index| list.entries[usize::from(index)].label.as_str()).collect();
                    self.notes.push(format!(
                        "The firmware refuses command {id}, so it is left out: {}.",
                        labels.join(", ")
                    ));
                    (self.starts, self.restart_at, self.last_sent) = (0, now + Millis(100), None);
                    None
                }
            }
        };
    }
}
