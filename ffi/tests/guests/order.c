/* Compares pointers into different kinds of memory, as a compiler's checks for overlap do. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static int variable;

static void *compare(void *main_stack) {
    char local;
    void *block = malloc(1);
    uintptr_t places[] = {(uintptr_t)block, (uintptr_t)main_stack, (uintptr_t)&local, (uintptr_t)&variable};
    printf("%d %d %d\n", places[0] < places[1], places[1] < places[2], places[2] < places[3]);
    return NULL;
}

int main(void) {
    pthread_t thread;
    char local = 0;
    pthread_create(&thread, NULL, compare, &local);
    return pthread_join(thread, NULL);
}
