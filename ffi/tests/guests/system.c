/* Uses files, pipes, sockets and the C library's hidden state, and prints what it finds. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static int by_first_letter(const void *a, const void *b) { return **(char *const *)a - **(char *const *)b; }

static void files(const char *outside) {
    char line[64];
    FILE *given = fopen("etc/given", "r");
    printf("given %s", fgets(line, sizeof line, given));
    int next = fgetc(given);
    printf("then %d at end %d\n", next, feof(given) != 0);
    mkdir("logs", 0777);
    FILE *log = fopen("logs/../logs/b", "w");
    fprintf(log, "%.2f", 1.5);
    fclose(log);
    close(open("logs/a", O_CREAT | O_WRONLY, 0666));
    DIR *folder = opendir("logs");
    for (struct dirent *entry; (entry = readdir(folder));) {
        printf("entry %s\n", entry->d_name);
    }
    closedir(folder);
    struct stat status;
    stat("/logs/b", &status);
    printf("size %ld\n", (long)status.st_size);
    printf("host's file %d\n", open("/etc/passwd", O_RDONLY) < 0 && errno == ENOENT);
    close(open(outside, O_CREAT | O_WRONLY, 0666));
    printf("child %d\n", fork());
}

/* A scan leaves the stream at the first byte that it did not use. */
static void scans(void) {
    FILE *table = fopen("table", "w+");
    fputs("1.5,1f,,\n-2e1,zz 42", table);
    rewind(table);
    float time = 0;
    unsigned value = 0;
    for (int row = 0; row < 2; row++) {
        int count = fscanf(table, "%f,%x,,", &time, &value);
        printf("scanned %d: %g %u up to %ld\n", count, time, value, ftell(table));
    }
    int next = fgetc(table), count = fscanf(table, "z%u", &value);
    printf("scanned %c then %d: %u at end %d\n", next, count, value, feof(table) != 0);
    printf("scanned %d\n", fscanf(table, "%u", &value));
}

static void pipes(void) {
    int ends[2];
    char byte = 0;
    if (pipe2(ends, O_NONBLOCK) == 0) {
        printf("empty %d\n", read(ends[0], &byte, 1) < 0 && errno == EAGAIN);
        printf("wrong end %ld\n", (long)write(ends[0], "x", 1));
        printf("moved %ld", (long)write(ends[1], "y", 1));
        close(ends[1]);
        printf(" %ld", (long)read(ends[0], &byte, 1));
        printf(" %c then %ld\n", byte, (long)read(ends[0], &byte, 1));
    }
}

static void library(void) {
    char text[] = "b2,a,b1", *words[3];
    for (int index = 0; index < 3; index++) {
        words[index] = strtok(index ? NULL : text, ",");
    }
    qsort(words, 3, sizeof *words, by_first_letter);
    printf("sorted %s %s %s\n", words[0], words[1], words[2]);
    time_t now = time(NULL);
    printf("year %d\n", 1900 + gmtime(&now)->tm_year);
    setenv("NAME", "value", 1);
    printf("environment %s %d\n", getenv("NAME"), getenv("PATH") == NULL);
    volatile double angle = 1e22;
    printf("sine %a\n", sin(angle));
}

static long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Asks whether either of two descriptors, which may be the same, can be read. */
static void selects(const char *label, int first, int second, long wait_us) {
    fd_set set;
    FD_ZERO(&set);
    FD_SET(first, &set);
    FD_SET(second, &set);
    long start = milliseconds();
    int ready = select((first > second ? first : second) + 1, &set, NULL, NULL, &(struct timeval){0, wait_us});
    printf("select %s: %d (%d %d) after %ld ms\n", label, ready, FD_ISSET(first, &set), FD_ISSET(second, &set),
           milliseconds() - start);
}

static int socket_at(int type, int port) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
    int number = socket(AF_INET, type, 0);
    return bind(number, (struct sockaddr *)&address, sizeof address) == 0 ? number : -1;
}

/* Answers each datagram on the stream. */
static void sockets(void) {
    int listener = socket_at(SOCK_STREAM, 5000), datagrams = socket_at(SOCK_DGRAM, 5001);
    listen(listener, 1);
    selects("a caller", listener, listener, 0);
    selects("one of two", listener, datagrams, 0);
    int stream = accept(listener, NULL, NULL);
    selects("nothing", stream, stream, 0);
    selects("nothing yet", datagrams, datagrams, 2000);
    selects("closed", 40, 40, 0);
    printf("addresses %x %x %x\n", inet_addr("0"), inet_addr("0.1.2.3"), inet_addr("none"));
    struct sockaddr_in elsewhere = {.sin_family = AF_INET, .sin_port = htons(22)};
    printf("elsewhere %d\n", connect(socket(AF_INET, SOCK_STREAM, 0), (struct sockaddr *)&elsewhere, sizeof elsewhere));
    long start = milliseconds();
    struct pollfd wanted = {.fd = datagrams, .events = POLLIN};
    int ready = poll(&wanted, 1, 5);
    printf("poll %d after %ld ms\n", ready, milliseconds() - start);
    for (char bytes[16];;) {
        ssize_t length = recv(datagrams, bytes, sizeof bytes, 0);
        dprintf(stream, "[%.*s]", (int)length, bytes);
    }
}

int main(int count, char **arguments) {
    files(arguments[count - 1]);
    scans();
    pipes();
    library();
    sockets();
}
