/* The imports that take a variable number of floating-point arguments, which stable Rust cannot define. */
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>

/* In stdio.rs. */
void *avis_stdout(void);
int avis_stream_descriptor(void *stream);
int avis_write_text(int descriptor, const char *text, size_t length);
char *avis_allocate_text(size_t length);
void avis_free_text(char *text);

int avis_vasprintf(char **text, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    if (length < 0) {
        return -1;
    }
    *text = avis_allocate_text((size_t)length);
    return vsnprintf(*text, (size_t)length + 1, format, arguments);
}

int avis_vdprintf(int descriptor, const char *format, va_list arguments) {
    char *text;
    int length = avis_vasprintf(&text, format, arguments);
    if (length >= 0) {
        length = avis_write_text(descriptor, text, (size_t)length);
        avis_free_text(text);
    }
    return length;
}

int avis_vfprintf(void *stream, const char *format, va_list arguments) {
    return avis_vdprintf(avis_stream_descriptor(stream), format, arguments);
}

int avis_vprintf(const char *format, va_list arguments) {
    return avis_vfprintf(avis_stdout(), format, arguments);
}

#define FORWARD(call)              \
    va_list arguments;             \
    va_start(arguments, format);   \
    int length = call;             \
    va_end(arguments);             \
    return length

int avis_printf(const char *format, ...) { FORWARD(avis_vprintf(format, arguments)); }

int avis_printf_chk(int level, const char *format, ...) {
    (void)level;
    FORWARD(avis_vprintf(format, arguments));
}

int avis_vprintf_chk(int level, const char *format, va_list arguments) {
    (void)level;
    return avis_vprintf(format, arguments);
}

/* Defines the variadic form of avis_vNAME, and the two forms that _FORTIFY_SOURCE calls. */
#define FORMS(name, type)                                                                     \
    int avis_##name(type target, const char *format, ...) {                                   \
        FORWARD(avis_v##name(target, format, arguments));                                     \
    }                                                                                         \
    int avis_##name##_chk(type target, int level, const char *format, ...) {                  \
        (void)level;                                                                          \
        FORWARD(avis_v##name(target, format, arguments));                                     \
    }                                                                                         \
    int avis_v##name##_chk(type target, int level, const char *format, va_list arguments) {   \
        (void)level;                                                                          \
        return avis_v##name(target, format, arguments);                                       \
    }

FORMS(fprintf, void *)
FORMS(dprintf, int)
FORMS(asprintf, char **)
