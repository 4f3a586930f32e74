/* Counts steps with random numbers, and misbehaves as the host tells it through a parameter. */
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "../../../libhinj/hinj.h"

int feenableexcept(int traps);
int mount(const char *, const char *, const char *, unsigned long, const void *);

static int *volatile nowhere;
static void *volatile kept;
static volatile double zero;
static volatile int for_ever = 1;

__attribute__((noinline)) static void write_nowhere(void) { *nowhere = 1; }

static int recurse(int depth) {
    volatile char frame[512] = {1};
    return for_ever ? recurse(depth + 1) + frame[0] : 0;
}

static void *idle(void *argument) { return argument; }

static void misbehave(int how) {
    switch (how) {
    case 1: write_nowhere(); break;
    case 2: abort();
    case 3: exit(7);
    case 4: while (for_ever) {} break;
    case 5: while (for_ever) { kept = malloc(1 << 20); } break;
    case 6: recurse(0); break;
    case 7: feenableexcept(FE_DIVBYZERO); zero = 1 / zero; break;
    case 13: feenableexcept(FE_DIVBYZERO); printf("%g %g\n", log(zero), log(zero + 0.0)); zero = 1 / zero; break;
    case 8: kept = malloc(8); free(kept); free(kept); break;
    case 9: mount("", "", "", 0, NULL); break;
    case 10: while (for_ever) { rand(); } break;
    case 11: execl("/bin/true", "true", (char *)NULL); break;
    case 12: puts((char *)nowhere); break;
    case 14: for_ever = fscanf(stdin, "%*d"); break;
    /* 3DNow!, which no processor has had since 2011. */
    case 15: __asm__ volatile("pfadd %mm0, %mm0"); break;
    case 16: __builtin_trap();
    case 17: while (for_ever) { pthread_create(&(pthread_t){0}, NULL, idle, NULL); } break;
    }
}

int main(int count, char **arguments) {
    if (count > 1 && strcmp(arguments[1], "other sensor") == 0) {
        hinj_read(HINJ_COMPASS, 0, (double[3]){0});
    }
    int *sum = calloc(1, sizeof *sum);
    for (int step = 0;; step++) {
        *sum ^= rand();
        printf("%d %d\n", step, *sum);
        int how = (int)hinj_parameter("HOW", 0);
        if (how) {
            *sum = -1;
            misbehave(how);
        }
        usleep(1000);
    }
}
