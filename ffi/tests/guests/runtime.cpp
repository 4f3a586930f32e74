// Static constructors, exceptions, streams and threads of the C++ runtime, each spanning steps.
#include <chrono>
#include <condition_variable>
#include <fstream>
#include <iostream>
#include <map>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <thread>

using namespace std::chrono_literals;

static std::map<std::string, int> table = {{"a key too long for a string's own buffer", 42}};

struct Farewell {
    const char *name;
    ~Farewell() {
        std::this_thread::sleep_for(1ms);
        std::cout << "end of " << name << "\n";
    }
};

static void fail(const std::string &name) {
    Farewell local{"a frame"};
    throw std::runtime_error("thrown by " + name);
}

// Two of these unwind at the same time.
static void work(const char *name) {
    thread_local Farewell own{name};
    static int slow = (std::this_thread::sleep_for(2ms), 5);
    try {
        fail(own.name);
    } catch (const std::exception &error) {
        std::this_thread::sleep_for(2ms);
        std::cout << error.what() << " " << slow << "\n";
    }
}

int main() {
    std::ostringstream text;
    std::ofstream file("notes");
    text << table.begin()->second << " and ";
    std::thread one(work, "one"), two(work, "two");
    one.join();
    two.join();
    std::mutex mutex;
    std::unique_lock<std::mutex> lock(mutex);
    text << 2.5 << " " << (std::condition_variable().wait_for(lock, 3ms) == std::cv_status::timeout);
    file << text.str() << std::endl;
    std::string line;
    std::getline(std::ifstream("notes"), line);
    std::cout << line << std::endl;
    fail("main");
}
