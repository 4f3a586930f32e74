/* The printf and scanf families, whose lists of arguments stable Rust cannot pass on. */
#define _GNU_SOURCE
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdio_ext.h>

/* In stdio.rs. */
void *avis_stdout(void);
int avis_stream_descriptor(void *stream);
int avis_write_text(int descriptor, const char *text, size_t length);
char *avis_allocate_text(size_t length);
void avis_free_text(char *text);
void avis_require_file(void *stream);
int avis_fgetc(void *stream);
int avis_ungetc(int byte, void *stream);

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

/* Feeds the host's scanner one byte of the guest's stream, or none once `*source` is null. */
static ssize_t feed(void *source, char *buffer, size_t capacity) {
    void *stream = *(void **)source;
    int byte = stream && capacity ? avis_fgetc(stream) : EOF;
    if (byte == EOF) {
        return 0;
    }
    *buffer = (char)byte;
    return 1;
}

int avis_vfscanf(void *stream, const char *format, va_list arguments) {
    avis_require_file(stream);
    void *source = stream;
    FILE *host = fopencookie(&source, "r", (cookie_io_functions_t){.read = feed});
    if (!host) {
        return EOF;
    }
    setbuf(host, NULL);
    /* A guest's bad pointer ends the scan for good, and must leave no lock held. */
    __fsetlocking(host, FSETLOCKING_BYCALLER);
    int count = vfscanf(host, format, arguments);
    source = NULL;
    int looked_at = fgetc(host);
    fclose(host);
    if (looked_at != EOF) {
        avis_ungetc(looked_at, stream);
    }
    return count;
}

int avis_fscanf(void *stream, const char *format, ...) { FORWARD(avis_vfscanf(stream, format, arguments)); }
