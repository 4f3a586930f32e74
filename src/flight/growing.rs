//! A list that only grows, and whose clones share what it already holds. Without that, the
//! snapshots of a mission would take memory with the square of its length.

use std::sync::Arc;

const CHUNK: usize = 256;

#[derive(Debug, Clone)]
pub struct GrowingList<T> {
    full: Vec<Arc<[T]>>,
    last: Vec<T>,
}

impl<T> Default for GrowingList<T> {
    fn default() -> Self {
        Self { full: Vec::new(), last: Vec::new() }
    }
}

impl<T: Clone> GrowingList<T> {
    pub fn push(&mut self, item: T) {
        self.last.push(item);
        if self.last.len() == CHUNK {
            self.full.push(self.last.drain(..).collect());
        }
    }

    pub fn len(&self) -> usize {
        self.full.len() * CHUNK + self.last.len()
    }

    pub fn to_vec(&self) -> Vec<T> {
        let mut items = Vec::with_capacity(self.len());
        self.full
            .iter()
            .map(|chunk| &**chunk)
            .chain([&*self.last])
            .for_each(|chunk| items.extend_from_slice(chunk));
        items
    }
}
