/* Exits with 0 if the shim fills exactly the values asked for, with the compiler's signalling NaNs. */
#include <string.h>

#include "../../firmware-shims/ardupilot/fill.c"

static _Alignas(64) char actual[20000], expected[20000];

static void plain_floats(float *values, uint16_t count) {
    const float value = __builtin_nansf("");
    while (count--) {
        memcpy(values++, &value, sizeof value);
    }
}

static void plain_doubles(double *values, uint16_t count) {
    const double value = __builtin_nans("");
    while (count--) {
        memcpy(values++, &value, sizeof value);
    }
}

static bool differ(void) {
    const bool is_other = memcmp(actual, expected, sizeof actual) != 0;
    memset(actual, 0, sizeof actual);
    memset(expected, 0, sizeof expected);
    return is_other;
}

int main(void) {
    real_fill_floats = plain_floats;
    real_fill_doubles = plain_doubles;
    int wrong = 0;
    for (unsigned start = 64; start < 128; start += 4) {
        for (uint16_t count = 0; count <= 2100; count += count < 70 ? 1 : 53) {
            hook_fill_floats((float *)(actual + start), count);
            actual[start + count * 3] = 0;
            hook_fill_floats((float *)(actual + start), count);
            plain_floats((float *)(expected + start), count);
            wrong |= differ();
            hook_fill_doubles((double *)(actual + 2 * start), count);
            plain_doubles((double *)(expected + 2 * start), count);
            wrong |= differ();
            if (count * sizeof(float) >= LINE_BYTES) {
                fill_narrow(actual + start, actual + start + count * sizeof(float) - LINE_BYTES, FLOAT_NAN);
                plain_floats((float *)(expected + start), count);
                wrong |= differ();
            }
        }
    }
    return wrong;
}
