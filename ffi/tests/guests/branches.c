/* Takes the way that the host tells it through a parameter, in each step. */
#include <stdio.h>
#include <unistd.h>

#include "../../../libhinj/hinj.h"

static _Thread_local volatile int sum;

/* A table among the instructions, whose first byte a breakpoint would replace. */
int from_table(void);
__asm__(".text\n.type from_table, @function\nfrom_table: jmp 2f\n1: .byte 0x74, 0x00, 0x90, 0x90\n"
        "2: mov 1b(%rip), %eax\nret\n.size from_table, . - from_table");

__attribute__((noinline)) static void first_way(void) { sum += 1; }
__attribute__((noinline)) static void second_way(void) { sum += 20; }
__attribute__((noinline)) static void never(void) { sum += 300; }

int main(void) {
    for (;; usleep(1000)) {
        switch ((int)hinj_parameter("WAY", 0)) {
        case 1: first_way(); break;
        case 2: second_way(); break;
        case 3: printf("%x\n", from_table()); break;
        case 4: *(volatile char *)(void *)first_way = 0; break;
        case 5: __asm__ volatile("int3"); break;
        case 6: never(); break;
        case 7: printf("%d\n", sum); break;
        }
    }
}
