// With -DLIBRARY a simulator's library, and without it a firmware that is linked to that library
// and uses it only as the host tells it.
#include <cstdio>
#include <stdexcept>
#include <typeinfo>
#include <unistd.h>

#include "../../../libhinj/hinj.h"

namespace sim {
struct Message {
    virtual ~Message();
    virtual int size() const;
};
struct Error {
    virtual ~Error();
};
struct Registration {
    explicit Registration(const char *name);
};
int connect();
const int *registry();
extern int version;
extern const char *names[4];
extern __thread int cache;
} // namespace sim

#ifdef LIBRARY
sim::Message::~Message() {}
int sim::Message::size() const { return 1; }
sim::Error::~Error() {}
sim::Registration::Registration(const char *) {}
int sim::connect() { return 1; }
const int *sim::registry() { return &version; }
int sim::version = 9;
const char *sim::names[4] = {"a", "b", "c", "d"};
__thread int sim::cache = 3;
#else
struct Own {
    virtual ~Own() {}
};
struct Imu : Own, sim::Message {};

static sim::Registration registration("imu");
static int version = sim::version, connection = sim::connect();
static int after = std::puts("initialised");
static const char **volatile last_name = &sim::names[3];
#ifdef NEEDS_IT
static volatile int entry = *sim::registry();
#endif

__attribute__((noipa)) static int size_of(const sim::Message &message) { return message.size(); }

__attribute__((noipa)) static void use(int how) {
    switch (how) {
    case 1: sim::connect(); break;
    case 2: std::printf("%d\n", sim::version); break;
    case 3: std::puts(*last_name); break;
    case 4: size_of(sim::Message()); break;
    case 5: *static_cast<volatile int *>(nullptr) = 1; break;
    }
}

int main() {
    Own *volatile own = new Own;
    try {
        throw std::runtime_error("caught");
    } catch (const sim::Error &) {
        std::puts("mistaken");
    } catch (const std::exception &error) {
        std::printf("%s %d %d %d %d\n", error.what(), version, connection, ++sim::cache, !dynamic_cast<Imu *>(own));
    }
    for (;; usleep(1000)) {
        use(static_cast<int>(hinj_parameter("HOW", 0)));
        const float motor = 0;
        hinj_motors(&motor, 1);
    }
}
#endif
