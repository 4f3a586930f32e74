// Asks of libstdc++ what code from GCC 13 to 15 does, whichever GCC compiles it. Such code has no
// static object that sets up the streams, so this does not include <iostream>.
#include <cstdio>
#include <ostream>
#include <stdexcept>
#include <string>
#include <cstring>

#define STRING "_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE"

extern std::ostream standard_output __asm__("_ZSt4cout");
void library_init() __asm__("_ZSt21ios_base_library_initv");
void replace_cold(void *, char *, size_t, const char *, size_t, size_t) __asm__(STRING "15_M_replace_coldEPcmPKcmm");
void construct(std::string *, const char *, size_t) __asm__(STRING "12_M_constructILb1EEEvPKcm");
void call_terminate(void *) __asm__("__cxa_call_terminate");
void from_the_future() __asm__("_ZSt15from_the_futurev");

void (*volatile named_only)() = library_init;

int main(int, char **arguments) {
    if (std::strcmp(arguments[1], "future") == 0) {
        from_the_future();
    }
    char longer[32] = "abcdefgh", shorter[32] = "abcdefgh";
    replace_cold(nullptr, longer + 2, 1, longer + 1, 4, 5);
    replace_cold(nullptr, shorter + 1, 4, shorter + 6, 2, 3);
    std::string local, allocated;
    construct(&local, "fifteen letters", 15);
    construct(&allocated, "sixteen letters!", 16);
    standard_output << longer << " " << std::string(shorter, 6) << " " << local << " " << allocated + "?" << std::endl;
    std::set_terminate([] { std::exit(5); });
    call_terminate(nullptr);
}
