//! Which arguments and results of each call are worth a line, and how to show them.
//!
//! A signature has a letter for each integer argument, then `=` and a letter for the result.
//!
//! | letter | an argument that is | a result that is |
//! |---|---|---|
//! | `i`, `l` | an `int`, a `long` | the same |
//! | `e`, `E` | | an `int` or a `long` that is -1 with `errno` |
//! | `p` | a pointer | the same |
//! | `s` | a string | the same |
//! | `f` | a `FILE` | the same |
//! | `t` | a `timespec` or a `timeval` | |
//! | `b` | bytes, as many as the next argument | |
//! | `B` | filled with as many bytes as the result | |
//! | `m` | motor commands, as many as the next argument | |
//! | `R` | filled with a reading of the sensor in the first argument | |
//! | `d` | | a `double` |
//! | `-` | not shown | |

/// Each line is a signature and the calls that have it, by their plain names.
const SIGNATURES: &str = "
    =i rand arc4random getpid getppid getuid geteuid getgid getegid get_nprocs getpagesize getchar hinj_step_v1
    =l random lrand48 time clock times pthread_self gettid
    =d drand48
    =e fork vfork wait waitpid pipe pipe2 gettimeofday gethostname uname
    =s getcwd inet_ntoa strtok
    i= exit _exit _Exit quick_exit srand srandom srand48 hinj_mode_v1 hinj_armed_v1 hinj_mission_item_v1
    i=e close dup fstat listen accept accept4 bind connect fsync fdatasync isatty raise sleep usleep clock_gettime
    i=e tcgetattr tcsetattr getsockname getpeername setsockopt getsockopt shutdown putchar feenableexcept fedisableexcept
    i=E sysconf syscall
    i=p pthread_getspecific
    ip=i pthread_setspecific
    ii=e dup2 socket fcntl ioctl kill
    il=e ftruncate
    ili=E lseek
    iBl=E read recv recvfrom
    ibl=E write send sendto
    iBll=E pread
    ibll=E pwrite
    i-i=E writev
    i---t=e select
    -li=e poll
    -lt=e ppoll
    t=e nanosleep
    iit=i clock_nanosleep
    s=e creat access chmod stat lstat statfs statvfs mkdir unlink rmdir remove chdir readlink system putenv unsetenv
    s=e printf vprintf puts
    -s=e __xstat __lxstat __printf_chk __vprintf_chk asprintf vasprintf
    --s=e __asprintf_chk __vasprintf_chk
    -i=e __fxstat
    si=e open
    sl=e truncate
    ss=e rename setenv link symlink
    s= perror __assert_fail
    s=i inet_addr
    s=s getenv secure_getenv realpath
    s=p strdup opendir popen dlopen
    s=d hinj_parameter_v1
    ss=f fopen
    is=f fdopen
    f=i fclose fileno fgetc getc _IO_getc __uflow feof ferror fflush
    f=E ftell ftello
    f= rewind clearerr
    fli=e fseek fseeko
    if=i fputc putc _IO_putc ungetc
    sf=i fputs
    fs=e fprintf vfprintf fscanf vfscanf
    f-s=e __fprintf_chk __vfprintf_chk
    is=e dprintf vdprintf
    i-s=e __dprintf_chk __vdprintf_chk
    -llf=l fread fwrite
    --llf=l __fread_chk __fread_unlocked_chk
    -if=s fgets
    --if=s __fgets_chk __fgets_unlocked_chk
    --f=l getline
    --if=l getdelim __getdelim
    l=p malloc
    ll=p calloc aligned_alloc memalign
    -ll=i posix_memalign
    -l=p mmap
    pl=p realloc
    pl=i munmap
    p= free free_sized closedir rewinddir pthread_exit
    p=p readdir
    pllp= qsort
    --pp=i pthread_create
    l=i pthread_join pthread_detach pthread_cancel
    li=i pthread_kill
    ls=i pthread_setname_np
    p=i pthread_mutex_init pthread_mutex_lock pthread_mutex_trylock pthread_mutex_unlock pthread_mutex_destroy
    p=i pthread_cond_init pthread_cond_signal pthread_cond_broadcast pthread_cond_destroy pthread_once __cxa_atexit
    p=i pthread_rwlock_rdlock pthread_rwlock_wrlock pthread_rwlock_unlock pthread_spin_lock pthread_spin_unlock
    pt=i pthread_mutex_timedlock
    pit=i pthread_mutex_clocklock
    pp=i pthread_cond_wait
    ppt=i pthread_cond_timedwait
    ppit=i pthread_cond_clockwait
    p=e sem_wait sem_trywait sem_post sem_getvalue sem_destroy
    p-i=e sem_init
    pt=e sem_timedwait
    pit=e sem_clockwait
    Bl=l getrandom hinj_link_read_v1
    bl=l hinj_link_write_v1
    iiR=i hinj_read_v1
    mi= hinj_motors_v1
";

/// A call that is not listed shows its name alone. A variant whose arguments start as those of the
/// plain call has that call's signature.
pub fn find(name: &str) -> &'static str {
    let listed = |name: &str| {
        SIGNATURES.lines().find_map(|line| {
            let mut parts = line.split_ascii_whitespace();
            parts.next().filter(|_| parts.any(|listed| listed == name))
        })
    };
    let strip = |name, suffix| str::strip_suffix(name, suffix).unwrap_or(name);
    let plain = name.trim_start_matches("__isoc99_").trim_start_matches("__isoc23_").trim_start_matches("__");
    let plain = ["_chk", "_2", "_unlocked", "64"].into_iter().fold(plain, strip);
    listed(name).or_else(|| listed(plain)).or_else(|| listed(name.strip_suffix("64")?)).unwrap_or("=")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_listed_call_is_served_and_its_variants_share_its_signature() {
        for name in SIGNATURES.lines().flat_map(|line| line.split_ascii_whitespace().skip(1)) {
            assert!(crate::calls::find_virtual(name).is_some(), "{name}");
        }
        for (variant, plain) in [("__open64_2", "open"), ("__pread64_chk", "pread"), ("__xstat64", "__xstat")]
        {
            assert!(find(variant) == find(plain) && find(plain) != "=", "{variant}");
        }
    }
}
