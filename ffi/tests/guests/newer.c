/* Calls what the headers of glibc 2.38 and later send calls to, whichever headers compile it. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define NAMED(name) __asm__(#name)

size_t copy(char *, const char *, size_t) NAMED(strlcpy);
size_t append(char *, const char *, size_t, size_t) NAMED(__strlcat_chk);
long to_long(const char *, char **, int) NAMED(__isoc23_strtol);
unsigned long to_unsigned(const char *, char **, int) NAMED(__isoc23_strtoumax);
int scan(const char *, const char *, ...) NAMED(__isoc23_sscanf);
char *folder(char *, size_t, size_t) NAMED(__getcwd_chk);
char *line(char *, size_t, int, FILE *) NAMED(__fgets_chk);
long checked_read(int, void *, size_t, size_t) NAMED(__read_chk);

int main(int count, char **arguments) {
    char text[8], *end;
    size_t copied = copy(text, "abcde", sizeof text), appended = append(text, "fghij", sizeof text, sizeof text);
    printf("%zu %zu %s\n", copied, appended, text);
    const char *numbers[] = {" -0b101x", "0b2", "0x1f", "0b1000000000000000000000000000000000000000000000000000000000000000"};
    for (int index = 0; index < 4; index++) {
        errno = 0;
        long number = to_long(numbers[index], &end, 0);
        printf("%ld [%s] %d %lx\n", number, end, errno == ERANGE, to_unsigned(numbers[index], NULL, 0));
    }
    float number;
    int scanned = scan("1.5s", "%as", &number);
    printf("%d %g %s\n", scanned, number, folder(text, sizeof text, sizeof text));
    FILE *file = fopen("lines", "w+");
    fputs("short\nfar too long\n", file);
    rewind(file);
    fputs(line(text, sizeof text, 100, file), stdout);
    if (strcmp(arguments[count - 1], "line") == 0) {
        line(text, sizeof text, 100, file);
    }
    return (int)checked_read(fileno(file), text, 9, sizeof text);
}
