/* Threads with storage of their own, which meet through mutexes, conditions and semaphores. */
#define _GNU_SOURCE
#include <errno.h>
#include <fenv.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER, second = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
static sem_t done;
static __thread long own = 100;
static long *places[3];

static void *count(void *argument) {
    long index = (long)argument;
    places[index] = &own;
    errno = (int)index;
    fesetround(index == 1 ? FE_UPWARD : FE_TONEAREST);
    for (int round = 0; round < 5; round++) {
        pthread_mutex_lock(&first);
        own += index;
        usleep(1000);
        pthread_mutex_unlock(&first);
        usleep(1000);
    }
    printf("thread %ld: own %ld errno %d upward %d\n", index, *places[index], errno, fegetround() == FE_UPWARD);
    sem_post(&done);
    return (void *)own;
}

static void *lock_backwards(void *argument) {
    pthread_setname_np(pthread_self(), "backwards");
    pthread_mutex_lock(&second);
    pthread_mutex_lock(&first);
    return argument;
}

static void *tick(void *argument) {
    while (usleep(1000) == 0) {}
    return argument;
}

static void deadlock(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, tick, NULL);
    pthread_mutex_lock(&first);
    pthread_create(&thread, NULL, lock_backwards, NULL);
    usleep(1000);
    pthread_mutex_lock(&second);
}

int main(int argument_count, char **arguments) {
    if (strcmp(arguments[argument_count - 1], "deadlock") == 0) {
        deadlock();
    }
    pthread_t threads[3];
    sem_init(&done, 0, 0);
    for (long index = 1; index < 3; index++) {
        pthread_create(&threads[index], NULL, count, (void *)index);
    }
    sem_wait(&done);
    sem_wait(&done);
    void *result;
    pthread_join(threads[2], &result);
    printf("main: own %ld result %ld apart %d\n", own, (long)result, places[1] != places[2]);

    struct timespec start, end;
    clock_gettime(CLOCK_REALTIME, &start);
    end = start;
    end.tv_nsec += 7000000;
    pthread_mutex_lock(&first);
    int outcome = pthread_cond_timedwait(&never, &first, &end);
    clock_gettime(CLOCK_REALTIME, &end);
    printf("timed out %d after %ld ms\n", outcome == ETIMEDOUT, (end.tv_nsec - start.tv_nsec) / 1000000);
    pthread_cond_wait(&never, &first);
}
