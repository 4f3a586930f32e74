/* Before each task, and each step of its EKF, ArduPilot fills memory with signalling NaNs, so that
 * reading a variable that was never set traps. These write the same bytes without copying a table. */
#include <immintrin.h>

#include "../common/shim.h"

#define FLOAT_NAN UINT64_C(0x7FA000007FA00000)
#define DOUBLE_NAN UINT64_C(0x7FF4000000000000)
/* The firmware's own panics beyond this. */
#define MOST_VALUES 2048
#define LINE_BYTES 64
#define BLOCK_BYTES 256

typedef uint64_t wide __attribute__((vector_size(32), aligned(4)));
typedef uint64_t narrow __attribute__((vector_size(16), aligned(4)));

/* Neither of these touches the stack, so what a later function finds there is the same on every processor.
 * The first line and the last overlap the aligned ones between them. Few tasks reach the far end of the
 * stack, and reading is twice as fast as writing, so blocks that are still filled are passed over. */
__attribute__((target("avx2"), noinline)) static void fill_wide(char *start, char *last, uint64_t word) {
    const wide value = {word, word, word, word};
    ((wide *)start)[0] = ((wide *)start)[1] = ((wide *)last)[0] = ((wide *)last)[1] = value;
    char *at = start + (-(uintptr_t)start & (LINE_BYTES - 1));
    for (; last - at >= BLOCK_BYTES; at += BLOCK_BYTES) {
        const wide *block = (const wide *)at;
        const wide changes = (((block[0] ^ value) | (block[1] ^ value)) | ((block[2] ^ value) | (block[3] ^ value))) |
                             (((block[4] ^ value) | (block[5] ^ value)) | ((block[6] ^ value) | (block[7] ^ value)));
        if (!_mm256_testz_si256((__m256i)changes, (__m256i)changes)) {
            break;
        }
    }
    for (; at < last; at += LINE_BYTES) {
        ((wide *)at)[0] = ((wide *)at)[1] = value;
    }
}

__attribute__((noinline)) static void fill_narrow(char *start, char *last, uint64_t word) {
    const narrow value = {word, word};
    for (char *at = start; at < last + LINE_BYTES - sizeof value; at += sizeof value) {
        *(narrow *)at = value;
    }
    *(narrow *)(last + LINE_BYTES - sizeof value) = value;
}

static inline bool fill(void *values, unsigned count, unsigned size, uint64_t word) {
    if (count > MOST_VALUES || count * size < LINE_BYTES || (uintptr_t)values % size != 0) {
        return false;
    }
    char *last = (char *)values + count * size - LINE_BYTES;
    (__builtin_cpu_supports("avx2") ? fill_wide : fill_narrow)(values, last, word);
    return true;
}

void (*real_fill_floats)(float *, uint16_t);
void (*real_fill_doubles)(double *, uint16_t);

void hook_fill_floats(float *values, uint16_t count) {
    if (!fill(values, count, sizeof *values, FLOAT_NAN)) {
        real_fill_floats(values, count);
    }
}

void hook_fill_doubles(double *values, uint16_t count) {
    if (!fill(values, count, sizeof *values, DOUBLE_NAN)) {
        real_fill_doubles(values, count);
    }
}
