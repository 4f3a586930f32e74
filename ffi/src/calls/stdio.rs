//! `FILE` streams. They have no buffer: each call goes straight to its descriptor.

use std::mem::offset_of;

use libc::{EOF, O_APPEND, O_CREAT, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY};

use super::convention::{or_minus_one, serve, succeed};
use super::heap::{free, realloc};
use super::stream::{AT_END, HAS_ERROR, Stream};
use super::variables::{self, Variables};
use super::{files, io};
use crate::Trap;
use crate::machine::{allocate, stop, with_os};
use crate::memory::Ptr;

serve! {
    "fopen" | "fopen64" => fopen,
    "fdopen" => fdopen,
    "fclose" => fclose,
    "fileno" => avis_stream_descriptor,
    "fread" | "fread_unlocked" => fread,
    "fwrite" | "fwrite_unlocked" => fwrite,
    "fgetc" | "getc" | "_IO_getc" | "__uflow" => fgetc,
    "getchar" => getchar,
    "ungetc" => ungetc,
    "fgets" | "fgets_unlocked" => fgets,
    "getline" => getline,
    "getdelim" | "__getdelim" => getdelim,
    "fputc" | "putc" | "_IO_putc" => fputc,
    "putchar" => putchar,
    "fputs" => fputs,
    "puts" => puts,
    "perror" => perror,
    "fseek" | "fseeko" | "fseeko64" => fseek,
    "ftell" | "ftello" | "ftello64" => ftell,
    "rewind" => rewind,
    "feof" => feof,
    "ferror" => ferror,
    "clearerr" => clearerr,
    "fflush" | "setvbuf" | "setbuf" | "setlinebuf" | "flockfile" | "funlockfile" | "openlog" | "syslog"
    | "vsyslog" | "__syslog_chk" | "__vsyslog_chk" => succeed,
    "printf" => avis_printf,
    "vprintf" => avis_vprintf,
    "fprintf" => avis_fprintf,
    "vfprintf" => avis_vfprintf,
    "dprintf" => avis_dprintf,
    "vdprintf" => avis_vdprintf,
    "asprintf" => avis_asprintf,
    "vasprintf" => avis_vasprintf,
    "__printf_chk" => avis_printf_chk,
    "__vprintf_chk" => avis_vprintf_chk,
    "__fprintf_chk" => avis_fprintf_chk,
    "__vfprintf_chk" => avis_vfprintf_chk,
    "__dprintf_chk" => avis_dprintf_chk,
    "__vdprintf_chk" => avis_vdprintf_chk,
    "__asprintf_chk" => avis_asprintf_chk,
    "__vasprintf_chk" => avis_vasprintf_chk,
    "fscanf" | "__isoc99_fscanf" | "__isoc23_fscanf" => avis_fscanf,
    "vfscanf" | "__isoc99_vfscanf" | "__isoc23_vfscanf" => avis_vfscanf,
}

// In variadic.c. Only their addresses are taken.
unsafe extern "C" {
    fn avis_printf();
    fn avis_vprintf();
    fn avis_fprintf();
    fn avis_vfprintf();
    fn avis_dprintf();
    fn avis_vdprintf();
    fn avis_asprintf();
    fn avis_vasprintf();
    fn avis_printf_chk();
    fn avis_vprintf_chk();
    fn avis_fprintf_chk();
    fn avis_vfprintf_chk();
    fn avis_dprintf_chk();
    fn avis_vdprintf_chk();
    fn avis_asprintf_chk();
    fn avis_vasprintf_chk();
    fn avis_fscanf();
    fn avis_vfscanf();
}

fn standard(descriptor: i32) -> Ptr<Stream> {
    variables::at::<Ptr<Stream>>(offset_of!(Variables, standard_streams)).index(descriptor as usize).get()
}

fn set_flag(stream: Ptr<Stream>, flag: i32) {
    stream.set(Stream { flags: stream.get().flags | flag, ..stream.get() });
}

fn put(stream: Ptr<Stream>, bytes: &[u8]) -> bool {
    let is_whole =
        or_minus_one(with_os(|os| os.write(stream.get().descriptor, bytes))) == bytes.len() as isize;
    if !is_whole {
        set_flag(stream, HAS_ERROR);
    }
    is_whole
}

#[unsafe(no_mangle)]
extern "C" fn avis_stdout() -> Ptr<Stream> {
    standard(libc::STDOUT_FILENO)
}

#[unsafe(no_mangle)]
extern "C" fn avis_stream_descriptor(stream: Ptr<Stream>) -> i32 {
    stream.get().descriptor
}

#[unsafe(no_mangle)]
extern "C" fn avis_write_text(descriptor: i32, text: Ptr, length: usize) -> i32 {
    io::write(descriptor, text, length) as i32
}

#[unsafe(no_mangle)]
extern "C" fn avis_allocate_text(length: usize) -> Ptr {
    allocate(length + 1, 1)
}

#[unsafe(no_mangle)]
extern "C" fn avis_free_text(text: Ptr) {
    free(text);
}

/// A scan holds host memory, so it may read only what never makes a thread wait.
#[unsafe(no_mangle)]
extern "C" fn avis_require_file(stream: Ptr<Stream>) {
    if ftell(stream) < 0 {
        stop(Trap::unserved("fscanf on a stream that is no file"));
    }
}

#[unsafe(no_mangle)]
extern "C" fn avis_fgetc(stream: Ptr<Stream>) -> i32 {
    fgetc(stream)
}

#[unsafe(no_mangle)]
extern "C" fn avis_ungetc(byte: i32, stream: Ptr<Stream>) -> i32 {
    ungetc(byte, stream)
}

extern "C" fn fopen(path: Ptr, mode: Ptr) -> Ptr<Stream> {
    let (access, extra) = match mode.get() {
        b'w' => (O_WRONLY, O_CREAT | O_TRUNC),
        b'a' => (O_WRONLY, O_CREAT | O_APPEND),
        _ => (O_RDONLY, 0),
    };
    fdopen(files::open(path, extra | if mode.c_bytes().contains(&b'+') { O_RDWR } else { access }))
}

extern "C" fn fdopen(descriptor: i32) -> Ptr<Stream> {
    if descriptor < 0 {
        return Ptr::NULL;
    }
    let stream = allocate(size_of::<Stream>(), 1).cast();
    stream.set(Stream::on(descriptor));
    stream
}

extern "C" fn fclose(stream: Ptr<Stream>) -> i32 {
    let closed = io::close(stream.get().descriptor);
    if (0..3).all(|descriptor| standard(descriptor).address() != stream.address()) {
        free(stream.cast());
    }
    closed
}

pub extern "C" fn fread(buffer: Ptr, size: usize, count: usize, stream: Ptr<Stream>) -> usize {
    let (wanted, state, mut done) = (size.saturating_mul(count), stream.get(), 0);
    if wanted > 0 && state.pushed_back != EOF {
        buffer.set(state.pushed_back as u8);
        stream.set(Stream { pushed_back: EOF, ..state });
        done = 1;
    }
    while done < wanted {
        match io::read(state.descriptor, buffer.index(done), wanted - done) {
            length @ 1.. => done += length as usize,
            length => {
                set_flag(stream, if length == 0 { AT_END } else { HAS_ERROR });
                break;
            }
        }
    }
    done / size.max(1)
}

extern "C" fn fwrite(bytes: Ptr, size: usize, count: usize, stream: Ptr<Stream>) -> usize {
    if size > 0 && put(stream, bytes.bytes(size.saturating_mul(count))) { count } else { 0 }
}

extern "C" fn fgetc(stream: Ptr<Stream>) -> i32 {
    let mut byte = 0u8;
    if fread(Ptr::at((&raw mut byte).expose_provenance()), 1, 1, stream) == 1 { byte.into() } else { EOF }
}

extern "C" fn getchar() -> i32 {
    fgetc(standard(libc::STDIN_FILENO))
}

extern "C" fn ungetc(byte: i32, stream: Ptr<Stream>) -> i32 {
    stream.set(Stream { pushed_back: byte, flags: stream.get().flags & !AT_END, ..stream.get() });
    byte
}

/// Reads up to a delimiter or `most` bytes, giving each with its place to `store`.
pub fn read_until(stream: Ptr<Stream>, delimiter: i32, most: usize, store: impl Fn(usize, u8)) -> usize {
    for length in 0..most {
        let byte = fgetc(stream);
        if byte == EOF {
            return length;
        }
        store(length, byte as u8);
        if byte == delimiter {
            return length + 1;
        }
    }
    most
}

extern "C" fn fgets(line: Ptr, capacity: i32, stream: Ptr<Stream>) -> Ptr {
    let most = capacity.max(1) as usize - 1;
    let length = read_until(stream, b'\n'.into(), most, |at, byte| line.index(at).cast().set([byte, 0]));
    if length == 0 { Ptr::NULL } else { line }
}

extern "C" fn getline(line: Ptr<Ptr>, capacity: Ptr<usize>, stream: Ptr<Stream>) -> isize {
    getdelim(line, capacity, b'\n'.into(), stream)
}

extern "C" fn getdelim(line: Ptr<Ptr>, capacity: Ptr<usize>, delimiter: i32, stream: Ptr<Stream>) -> isize {
    let length = read_until(stream, delimiter, usize::MAX, |at, byte| {
        if line.get().is_null() || at + 2 > capacity.get() {
            capacity.set(2 * at + 128);
            line.set(realloc(line.get(), capacity.get()));
        }
        line.get().index(at).cast().set([byte, 0]);
    });
    if length == 0 { -1 } else { length as isize }
}

extern "C" fn fputc(byte: i32, stream: Ptr<Stream>) -> i32 {
    if put(stream, &[byte as u8]) { byte & 0xFF } else { EOF }
}

extern "C" fn putchar(byte: i32) -> i32 {
    fputc(byte, avis_stdout())
}

extern "C" fn fputs(text: Ptr, stream: Ptr<Stream>) -> i32 {
    if put(stream, text.c_bytes()) { 1 } else { EOF }
}

extern "C" fn puts(text: Ptr) -> i32 {
    fputs(text, avis_stdout()).min(putchar(b'\n'.into()))
}

extern "C" fn perror(text: Ptr) {
    let cause = std::io::Error::last_os_error();
    let line = if text.is_null() { format!("{cause}\n") } else { format!("{}: {cause}\n", text.text()) };
    put(standard(libc::STDERR_FILENO), line.as_bytes());
}

/// The byte that `ungetc` gave back has been read from the descriptor already.
fn read_ahead(stream: Ptr<Stream>) -> isize {
    (stream.get().pushed_back != EOF).into()
}

extern "C" fn fseek(stream: Ptr<Stream>, offset: isize, whence: i32) -> i32 {
    let offset = if whence == libc::SEEK_CUR { offset.saturating_sub(read_ahead(stream)) } else { offset };
    ungetc(EOF, stream);
    io::lseek(stream.get().descriptor, offset, whence).min(0) as i32
}

extern "C" fn ftell(stream: Ptr<Stream>) -> isize {
    (io::lseek(stream.get().descriptor, 0, libc::SEEK_CUR) - read_ahead(stream)).max(-1)
}

extern "C" fn rewind(stream: Ptr<Stream>) {
    fseek(stream, 0, libc::SEEK_SET);
    clearerr(stream);
}

extern "C" fn feof(stream: Ptr<Stream>) -> i32 {
    stream.get().flags & AT_END
}

extern "C" fn ferror(stream: Ptr<Stream>) -> i32 {
    stream.get().flags & HAS_ERROR
}

extern "C" fn clearerr(stream: Ptr<Stream>) {
    stream.set(Stream { flags: 0, ..stream.get() });
}
