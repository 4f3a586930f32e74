//! Imports that go to the host's own libraries, because their result depends on their arguments
//! alone: they keep no state, allocate nothing for the caller and make no system call.

use std::sync::LazyLock;

use libloading::os::unix::Library;

/// The host never leaves the "C" locale, so the locale functions are constant too.
const LIBC: &str = "
    memchr memcmp memcpy memmem memmove mempcpy memrchr memset memccpy rawmemchr bcmp bcopy bzero explicit_bzero swab
    stpcpy stpncpy strcasecmp strcasestr strcat strchr strchrnul strcmp strcoll strcpy strcspn strlen
    strncasecmp strncat strncmp strncpy strnlen strpbrk strrchr strsep strspn strstr strtok_r strerror strerror_r
    __xpg_strerror_r basename __xpg_basename dirname bsearch fnmatch ffs ffsl ffsll abs labs llabs div ldiv lldiv rand_r
    atof atoi atol atoll strtod strtof strtol strtold strtoll strtoul strtoull strtoimax strtoumax strtold_l
    snprintf sprintf vsnprintf vsprintf sscanf vsscanf __isoc99_sscanf __isoc99_vsscanf
    __memcpy_chk __memmove_chk __mempcpy_chk __memset_chk __stpcpy_chk __strcat_chk __strcpy_chk __strncat_chk
    __strncpy_chk __stpncpy_chk __snprintf_chk __sprintf_chk __vsnprintf_chk __vsprintf_chk __fdelt_chk
    __explicit_bzero_chk __wmemcpy_chk __wmemmove_chk __wmemset_chk
    isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit tolower toupper
    __ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc __ctype_get_mb_cur_max __errno_location
    htonl htons ntohl ntohs inet_aton inet_ntop inet_pton strftime difftime
    _setjmp setjmp __sigsetjmp longjmp _longjmp sigemptyset sigfillset sigaddset sigdelset sigismember
    cfgetispeed cfgetospeed cfsetispeed cfsetospeed cfsetspeed cfmakeraw
    localeconv newlocale uselocale freelocale nl_langinfo __newlocale __uselocale __freelocale __duplocale
    __nl_langinfo_l __strcoll_l __strftime_l __strtod_l __strtof_l __strxfrm_l __wctype_l __iswctype_l __towlower_l
    __towupper_l btowc wctob wcscmp wcslen wmemchr wmemcmp wmemcpy wmemmove wmemset";

/// IEEE 754 fixes the result of each of these to the bit. The floating-point environment belongs
/// to the running thread, and is switched with it.
const LIBM: &str = "
    sqrt sqrtf fabs fabsf floor floorf ceil ceilf trunc truncf round roundf lround lroundf llround llroundf
    rint rintf lrint lrintf llrint llrintf nearbyint nearbyintf fmod fmodf remainder remainderf fmin fminf fmax fmaxf
    fdim fdimf fma fmaf copysign copysignf frexp frexpf frexpl ldexp ldexpf scalbn scalbnf modf modff logb logbf
    roundeven roundevenf nextafter nextafterf nan nanf __fpclassify __fpclassifyf __isnan __isnanf
    __isinf __isinff __finite __finitef feclearexcept fetestexcept fegetround fesetround fegetenv fesetenv";

/// The unwinder finds a copy's tables through the host's dynamic linker, and keeps the exception
/// in the guest's own memory.
const LIBGCC: &str = "
    __popcountdi2 __udivti3 __umodti3 __divti3 __modti3 __udivmodti4 __mulsc3 __muldc3 __divsc3 __divdc3
    __powisf2 __powidf2 __gcc_personality_v0 _Unwind_DeleteException _Unwind_GetDataRelBase _Unwind_GetIP
    _Unwind_GetIPInfo _Unwind_GetLanguageSpecificData _Unwind_GetRegionStart _Unwind_GetTextRelBase
    _Unwind_RaiseException _Unwind_Resume _Unwind_Resume_or_Rethrow _Unwind_SetGR _Unwind_SetIP";

pub fn find(name: &str) -> Option<usize> {
    static LIBRARIES: LazyLock<[(&str, Option<Library>); 3]> = LazyLock::new(|| {
        // SAFETY: they are the system's own libraries, which Rust programs already have loaded.
        let open = |file: &str| unsafe { Library::new(file) }.ok();
        [(LIBC, open("libc.so.6")), (LIBM, open("libm.so.6")), (LIBGCC, open("libgcc_s.so.1"))]
    });
    let name = match name {
        // The checked form refuses to jump on a stack that it does not know.
        "__longjmp_chk" => "longjmp",
        // An older host lacks these. They differ only in reading binary numbers.
        "__isoc23_sscanf" => "__isoc99_sscanf",
        "__isoc23_vsscanf" => "__isoc99_vsscanf",
        name => name,
    };
    let (_, library) =
        LIBRARIES.iter().find(|(names, _)| names.split_ascii_whitespace().any(|pure| pure == name))?;
    // SAFETY: only the address is taken.
    let symbol = unsafe { library.as_ref()?.get::<*const ()>(name.as_bytes()) };
    symbol.ok().map(|symbol| *symbol as usize)
}
