//! Paths and folders of the virtual file system.

use std::mem::offset_of;

use libc::{EEXIST, EINVAL, EISDIR, ENOTDIR, EPERM, ERANGE, O_ACCMODE, O_CREAT, O_EXCL, O_RDONLY, dirent};

use super::convention::{or_minus_one, refuse, serve, status, succeed};
use super::heap::free;
use super::time;
use crate::machine::{allocate, allocate_text, with_os};
use crate::memory::Ptr;
use crate::os::descriptors::Object;
use crate::os::files::{DISK_BYTES, Entry};
use crate::os::{Errno, Os, Outcome};

serve! {
    "open" | "open64" | "__open_2" | "__open64_2" => open,
    "creat" | "creat64" => create,
    "access" | "chmod" | "utime" | "utimes" => exists,
    "stat" | "stat64" | "lstat" | "lstat64" => stat,
    "__xstat" | "__xstat64" | "__lxstat" | "__lxstat64" => versioned_stat,
    "fstat" | "fstat64" => fstat,
    "__fxstat" | "__fxstat64" => versioned_fstat,
    "statfs" | "statfs64" => statfs,
    "statvfs" | "statvfs64" => statvfs,
    "ftruncate" | "ftruncate64" => ftruncate,
    "truncate" | "truncate64" => truncate,
    "mkdir" => mkdir,
    "unlink" | "rmdir" | "remove" => remove,
    "rename" => rename,
    "chdir" => chdir,
    "getcwd" => getcwd,
    "realpath" => realpath,
    "opendir" => opendir,
    "readdir" | "readdir64" => readdir,
    "rewinddir" => rewinddir,
    "closedir" => closedir,
    "readlink" => refuse::<EINVAL>,
    "link" | "symlink" | "mkfifo" => refuse::<EPERM>,
    "umask" | "fchmod" => succeed,
}

const BLOCK_BYTES: usize = 4096;

pub extern "C" fn open(path: Ptr, flags: i32) -> i32 {
    or_minus_one(with_os(|os| {
        let path = path.text();
        let entry = match os.files.find(&path) {
            _ if path == "/dev/null" => return os.descriptors.open(Object::Null, flags),
            Ok(_) if flags & (O_CREAT | O_EXCL) == O_CREAT | O_EXCL => return Err(Errno(EEXIST)),
            Err(_) if flags & O_CREAT != 0 => os.files.create_file(&path)?,
            found => found?,
        };
        let object = match entry {
            Entry::Folder if flags & O_ACCMODE != O_RDONLY => return Err(Errno(EISDIR)),
            Entry::Folder => Object::Folder,
            Entry::File(file) => {
                if flags & libc::O_TRUNC != 0 {
                    os.files.resize(file, 0)?;
                }
                Object::File { file, position: 0 }
            }
        };
        os.descriptors.open(object, flags)
    })) as i32
}

extern "C" fn create(path: Ptr) -> i32 {
    open(path, O_CREAT | libc::O_WRONLY | libc::O_TRUNC)
}

extern "C" fn exists(path: Ptr) -> i32 {
    status(with_os(|os| os.files.find(&path.text())))
}

/// Starts a C struct as all zeros, for the caller to fill.
fn fill<T: Copy>(result: Ptr<T>, fields: impl FnOnce(&mut T)) -> i32 {
    result.cast::<u8>().bytes(size_of::<T>()).fill(0);
    let mut value = result.get();
    fields(&mut value);
    result.set(value);
    0
}

fn describe(result: Ptr<libc::stat>, find: impl FnOnce(&mut Os) -> Outcome<Option<Entry>>) -> i32 {
    let now = time::time(Ptr::NULL);
    status(with_os(|os| {
        let (kind, size) = match find(os)? {
            Some(Entry::File(file)) => (libc::S_IFREG, os.files.size(file)),
            Some(Entry::Folder) => (libc::S_IFDIR, 0),
            None => (libc::S_IFIFO, 0),
        };
        Ok(fill(result, |stat| {
            (stat.st_mode, stat.st_size, stat.st_nlink) = (kind | 0o755, size as i64, 1);
            (stat.st_blksize, stat.st_blocks, stat.st_mtime) =
                (BLOCK_BYTES as i64, size.div_ceil(512) as i64, now);
        }))
    }))
}

extern "C" fn stat(path: Ptr, result: Ptr<libc::stat>) -> i32 {
    describe(result, |os| os.files.find(&path.text()).map(Some))
}

extern "C" fn fstat(number: i32, result: Ptr<libc::stat>) -> i32 {
    describe(result, |os| {
        Ok(match os.descriptors.get(number)?.object {
            Object::File { file, .. } => Some(Entry::File(file)),
            Object::Folder => Some(Entry::Folder),
            _ => None,
        })
    })
}

extern "C" fn versioned_stat(_: i32, path: Ptr, result: Ptr<libc::stat>) -> i32 {
    stat(path, result)
}

extern "C" fn versioned_fstat(_: i32, number: i32, result: Ptr<libc::stat>) -> i32 {
    fstat(number, result)
}

/// The disk's blocks in all, and those that are free.
fn blocks() -> (u64, u64) {
    let free = DISK_BYTES.saturating_sub(with_os(|os| os.files.bytes()));
    ((DISK_BYTES / BLOCK_BYTES) as u64, (free / BLOCK_BYTES) as u64)
}

extern "C" fn statfs(_: Ptr, result: Ptr<libc::statfs>) -> i32 {
    let (all, free) = blocks();
    fill(result, |disk| {
        (disk.f_bsize, disk.f_blocks, disk.f_bfree, disk.f_bavail) = (BLOCK_BYTES as i64, all, free, free)
    })
}

extern "C" fn statvfs(_: Ptr, result: Ptr<libc::statvfs>) -> i32 {
    let (all, free) = blocks();
    fill(result, |disk| {
        (disk.f_bsize, disk.f_frsize) = (BLOCK_BYTES as u64, BLOCK_BYTES as u64);
        (disk.f_blocks, disk.f_bfree, disk.f_bavail) = (all, free, free);
    })
}

extern "C" fn ftruncate(number: i32, size: usize) -> i32 {
    status(with_os(|os| match os.descriptors.get(number)?.object {
        Object::File { file, .. } => os.files.resize(file, size),
        _ => Err(Errno(EINVAL)),
    }))
}

extern "C" fn truncate(path: Ptr, size: usize) -> i32 {
    status(with_os(|os| match os.files.find(&path.text())? {
        Entry::File(file) => os.files.resize(file, size),
        Entry::Folder => Err(Errno(EISDIR)),
    }))
}

extern "C" fn mkdir(path: Ptr) -> i32 {
    status(with_os(|os| os.files.insert(&path.text(), Entry::Folder)))
}

extern "C" fn remove(path: Ptr) -> i32 {
    status(with_os(|os| os.files.remove(&path.text())))
}

extern "C" fn rename(from: Ptr, to: Ptr) -> i32 {
    status(with_os(|os| os.files.rename(&from.text(), &to.text())))
}

fn folder(os: &Os, path: Ptr) -> Outcome<String> {
    match os.files.find(&path.text())? {
        Entry::Folder => Ok(os.files.absolute(&path.text())),
        Entry::File(_) => Err(Errno(ENOTDIR)),
    }
}

extern "C" fn chdir(path: Ptr) -> i32 {
    status(with_os(|os| folder(os, path).map(|folder| os.files.working_folder = folder)))
}

/// Puts a path in the caller's buffer, or in a new one if the caller has none.
fn give_path(path: Outcome<String>, buffer: Ptr, capacity: usize) -> Ptr {
    let path = path.map(|path| if path.is_empty() { "/".to_owned() } else { path });
    match path.and_then(
        |path| if buffer.is_null() || path.len() < capacity { Ok(path) } else { Err(Errno(ERANGE)) },
    ) {
        Ok(path) if buffer.is_null() => allocate_text(path.as_bytes()),
        Ok(path) => {
            buffer.set_text(capacity, path.as_bytes());
            buffer
        }
        Err(error) => {
            super::convention::fail(error);
            Ptr::NULL
        }
    }
}

pub extern "C" fn getcwd(buffer: Ptr, capacity: usize) -> Ptr {
    give_path(Ok(with_os(|os| os.files.working_folder.clone())), buffer, capacity)
}

pub extern "C" fn realpath(path: Ptr, buffer: Ptr) -> Ptr {
    let path = with_os(|os| os.files.find(&path.text()).map(|_| os.files.absolute(&path.text())));
    give_path(path, buffer, libc::PATH_MAX as usize)
}

/// Our `DIR`. It goes on after the name in `entry`, so that removing files while listing skips none.
#[repr(C)]
#[derive(Clone, Copy)]
struct Listing {
    path: Ptr,
    entry: dirent,
}

fn last_name(listing: Ptr<Listing>) -> Ptr {
    Ptr::at(listing.address() + offset_of!(Listing, entry) + offset_of!(dirent, d_name))
}

extern "C" fn opendir(path: Ptr) -> Ptr<Listing> {
    let path = give_path(with_os(|os| folder(os, path)), Ptr::NULL, 0);
    if path.is_null() {
        return Ptr::NULL;
    }
    let listing = allocate(size_of::<Listing>(), 1).cast::<Listing>();
    listing.set(Listing { path, ..listing.get() });
    listing
}

extern "C" fn readdir(listing: Ptr<Listing>) -> Ptr<dirent> {
    with_os(|os| {
        let mut state = listing.get();
        let (path, last) = (state.path.text(), last_name(listing).text().into_owned());
        let Some((name, entry)) =
            os.files.children(path.trim_end_matches('/')).find(|(name, _)| **name > *last)
        else {
            return Ptr::NULL;
        };
        (state.entry.d_ino, state.entry.d_type) =
            (1, if entry == Entry::Folder { libc::DT_DIR } else { libc::DT_REG });
        listing.set(state);
        last_name(listing).set_text(state.entry.d_name.len(), name.as_bytes());
        Ptr::at(listing.address() + offset_of!(Listing, entry))
    })
}

extern "C" fn rewinddir(listing: Ptr<Listing>) {
    last_name(listing).set(0);
}

extern "C" fn closedir(listing: Ptr<Listing>) -> i32 {
    free(listing.get().path);
    free(listing.cast());
    0
}
