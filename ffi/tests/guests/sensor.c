/* A driver that knows nothing of libhinj, and with -DSHIM the glue that attaches to it. */
#include <stdio.h>
#include <unistd.h>

#include "../../../libhinj/hinj.h"

#ifdef SHIM
double (*real_sample)(double);

double hook_sample(double rate) {
    double reading[3] = {rate, 0, 0};
    return hinj_read(HINJ_GYRO, 1, reading) == HINJ_OK ? real_sample(reading[0]) : -1;
}
#else
static volatile double scale = 10;

/* Its first instruction reads memory by a relative address, which must survive being moved. */
__attribute__((noinline, weak)) double take_sample(double rate) { return rate * scale; }

int main(void) {
    for (;;) {
        printf("%g\n", take_sample(2));
        usleep(1000);
    }
}
#endif
