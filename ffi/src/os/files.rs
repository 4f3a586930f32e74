//! The guest's file system, in memory. It starts empty but for the files of the boot.

use std::collections::BTreeMap;
use std::sync::Arc;

use libc::{EEXIST, EISDIR, ENOENT, ENOSPC, ENOTDIR, ENOTEMPTY};

use super::{Errno, Outcome};

/// The size of the virtual disk.
pub const DISK_BYTES: usize = 1 << 30;
const MOST_FILES: usize = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    Folder,
    /// By its place among the contents.
    File(usize),
}

#[derive(Clone)]
pub struct Files {
    /// By absolute path. The root is the empty path.
    entries: BTreeMap<String, Entry>,
    /// Shared with snapshots until they are written to. A file's stay after it is unlinked.
    contents: Vec<Arc<Vec<u8>>>,
    pub working_folder: String,
}

impl Files {
    pub fn new(files: Vec<(String, Vec<u8>)>) -> Self {
        let entries = ["", "/tmp"].map(|folder| (folder.to_owned(), Entry::Folder)).into();
        let mut system = Self { entries, contents: Vec::new(), working_folder: String::new() };
        for (path, bytes) in files {
            let path = system.absolute(&path);
            for (slash, _) in path.match_indices('/') {
                system.entries.insert(path[..slash].to_owned(), Entry::Folder);
            }
            system.entries.insert(path, Entry::File(system.contents.len()));
            system.contents.push(Arc::new(bytes));
        }
        system
    }

    pub fn absolute(&self, path: &str) -> String {
        let mut whole = if path.starts_with('/') { String::new() } else { self.working_folder.clone() };
        for part in path.split('/').filter(|part| !["", "."].contains(part)) {
            match part {
                ".." => whole.truncate(whole.rfind('/').unwrap_or(0)),
                _ => whole.extend(["/", part]),
            }
        }
        whole
    }

    pub fn find(&self, path: &str) -> Outcome<Entry> {
        self.entries.get(&self.absolute(path)).copied().filter(|_| !path.is_empty()).ok_or(Errno(ENOENT))
    }

    pub fn create_file(&mut self, path: &str) -> Outcome<Entry> {
        let entry = Entry::File(self.contents.len());
        self.insert(path, entry)?;
        self.contents.push(Arc::default());
        Ok(entry)
    }

    pub fn insert(&mut self, path: &str, entry: Entry) -> Outcome<()> {
        let path = self.absolute(path);
        if self.entries.contains_key(&path) {
            return Err(Errno(EEXIST));
        }
        if self.entries.len().max(self.contents.len()) >= MOST_FILES {
            return Err(Errno(ENOSPC));
        }
        match self.entries.get(&path[..path.rfind('/').unwrap_or(0)]) {
            Some(Entry::Folder) => _ = self.entries.insert(path, entry),
            Some(Entry::File(_)) => return Err(Errno(ENOTDIR)),
            None => return Err(Errno(ENOENT)),
        }
        Ok(())
    }

    /// Removes a file or an empty folder.
    pub fn remove(&mut self, path: &str) -> Outcome<Entry> {
        let entry = self.find(path)?;
        if self.children(&self.absolute(path)).next().is_some() {
            return Err(Errno(ENOTEMPTY));
        }
        self.entries.remove(&self.absolute(path));
        Ok(entry)
    }

    pub fn rename(&mut self, from: &str, to: &str) -> Outcome<()> {
        if self.find(to) == Ok(Entry::Folder) {
            return Err(Errno(EISDIR));
        }
        let entry = self.remove(from)?;
        self.entries.remove(&self.absolute(to));
        self.insert(to, entry).or_else(|error| self.insert(from, entry).and(Err(error)))
    }

    /// The names in the folder at an absolute path, in order.
    pub fn children<'a>(&'a self, folder: &'a str) -> impl Iterator<Item = (&'a str, Entry)> {
        let child = move |path: &'a str| {
            path.strip_prefix(folder)?.strip_prefix('/').filter(|name| !name.contains('/'))
        };
        self.entries.iter().filter_map(move |(path, &entry)| Some((child(path)?, entry)))
    }

    pub fn size(&self, file: usize) -> usize {
        self.contents[file].len()
    }

    pub fn read(&self, file: usize, position: usize, buffer: &mut [u8]) -> usize {
        let rest = self.contents[file].get(position..).unwrap_or_default();
        let length = rest.len().min(buffer.len());
        buffer[..length].copy_from_slice(&rest[..length]);
        length
    }

    pub fn write(&mut self, file: usize, position: usize, bytes: &[u8]) -> Outcome<usize> {
        let end = position.saturating_add(bytes.len());
        self.resize(file, end.max(self.size(file)))?;
        Arc::make_mut(&mut self.contents[file])[position..end].copy_from_slice(bytes);
        Ok(bytes.len())
    }

    pub fn resize(&mut self, file: usize, size: usize) -> Outcome<()> {
        if size.saturating_sub(self.size(file)) > DISK_BYTES - self.bytes().min(DISK_BYTES) {
            return Err(Errno(ENOSPC));
        }
        Arc::make_mut(&mut self.contents[file]).resize(size, 0);
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.contents.iter().map(|content| content.len()).sum()
    }

    pub fn contents(&self) -> impl Iterator<Item = (&str, &Arc<Vec<u8>>)> {
        self.entries.iter().filter_map(|(path, entry)| match entry {
            Entry::File(file) => Some((path.as_str(), &self.contents[*file])),
            Entry::Folder => None,
        })
    }
}
