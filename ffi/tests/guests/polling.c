/* A thread waits for the main one without ever blocking, in the way that the argument names. */
#define _GNU_SOURCE
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "../../../libhinj/hinj.h"

static pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t held = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t shared = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
static sem_t empty;
static int quiet_socket;
static volatile int is_done;
static const char *way;

static int is(const char *name) { return strcmp(way, name) == 0; }

static void poll_once(void) {
    int number;
    if (is("trylock")) {
        pthread_mutex_trylock(&held);
    } else if (is("nested")) {
        pthread_mutex_lock(&outer);
        pthread_mutex_lock(&inner);
        pthread_mutex_unlock(&inner);
        pthread_mutex_lock(&inner);
        pthread_mutex_unlock(&inner);
        pthread_mutex_unlock(&outer);
    } else if (is("rwlock")) {
        pthread_rwlock_rdlock(&shared);
        pthread_rwlock_unlock(&shared);
    } else if (is("semaphore")) {
        sem_trywait(&empty);
    } else if (is("timeout")) {
        sem_timedwait(&empty, &(struct timespec){0, 0});
    } else if (is("clock")) {
        time(NULL);
    } else if (is("poll")) {
        poll(&(struct pollfd){.fd = quiet_socket, .events = POLLIN}, 1, 0);
    } else if (is("recv")) {
        recv(quiet_socket, &number, sizeof number, MSG_DONTWAIT);
    } else if (is("ioctl")) {
        ioctl(quiet_socket, FIONREAD, &number);
    } else {
        pthread_mutex_lock(&outer);
        pthread_mutex_unlock(&outer);
    }
}

static void *wait_for_main(void *argument) {
    long polls = 0;
    for (; !is_done; polls++) {
        poll_once();
    }
    printf("%ld polls\n", polls);
    return argument;
}

int main(int count, char **arguments) {
    way = arguments[count - 1];
    quiet_socket = socket(AF_INET, SOCK_DGRAM, 0);
    pthread_mutex_lock(&held);
    pthread_t thread;
    pthread_create(&thread, NULL, wait_for_main, NULL);
    for (int step = 0; step < (is("long") ? 1500 : 5); step++) {
        usleep(1000);
        pthread_mutex_lock(&outer);
        hinj_motors((float[]){0}, 1);
        pthread_mutex_unlock(&outer);
    }
    while (is("endless")) {
        poll_once();
    }
    is_done = 1;
    pthread_join(thread, NULL);
    pthread_cond_wait(&never, &held);
}
