/* Fills its stack while it makes calls that use the host's allocator, as the host tells it. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../../../libhinj/hinj.h"

static char path[3000];
static char text[64];
static volatile int for_ever = 1, digits = 40000;

static void call(int how) {
    switch (how) {
    case 1: open(path, O_RDONLY); break;
    case 2: hinj_parameter(path, 0); break;
    case 3: setenv(path, "", 0); break;
    /* A pure call, which allocates for so many digits. */
    case 4: snprintf(text, sizeof text, "%.*f", digits, 0.1); break;
    }
}

static int recurse(int how, int depth) {
    volatile char frame[16] = {1};
    call(how);
    return for_ever ? recurse(how, depth + 1) + frame[0] : 0;
}

/* Starts near the end of the stack, and leaves a mark far from any other. */
__attribute__((noinline)) static int descend(int how, int shift) {
    volatile char skipped[(8 << 20) - (80 << 10) + shift];
    /* It reads what an earlier flight may have left, which the compiler must not see. */
    volatile char *volatile mark = &skipped[1 << 20];
    int was_marked = *mark;
    if (how) {
        *mark = 1;
        recurse(how, 0);
    }
    return was_marked;
}

int main(void) {
    memset(path, 'a', sizeof path - 1);
    for (;; usleep(1000)) {
        int order = (int)hinj_parameter("HOW", 0);
        printf("%d %d\n", descend(order % 10, order / 10 * 32), open(path, O_RDONLY));
    }
}
