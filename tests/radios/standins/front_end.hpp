// What both stand-in radios have in common: a receiver whose level is never quite steady, and a USB bus.
#pragma once

#include <chrono>
#include <thread>

#include "air.hpp"

namespace {

inline void sleep_ms(double ms) { std::this_thread::sleep_for(std::chrono::duration<double, std::milli>(ms)); }

// A gain that wanders by `drift_db` either way, once in 20 s.
inline float drift(double drift_db, double age_s) { return air::amplitude(drift_db * std::sin(M_PI * age_s / 10)); }

// For a while the receiver gives less of everything, its noise included.
struct Dip {
    double from_s, to_s, depth_db;

    void apply(air::Sample *samples, size_t n, double start_s, double rate) const {
        if (to_s <= start_s || from_s >= start_s + n / rate) return;
        const auto index = [&](double at_s) { return size_t(std::clamp((at_s - start_s) * rate, 0.0, double(n))); };
        const float gain = air::amplitude(-depth_db);
        for (size_t i = index(from_s), end = index(to_s); i < end; i++) samples[i] *= gain;
    }
};

// Discovery claims every free device of its kind for `ms`. False if another program's has them now.
inline bool claim_devices(const std::string &kind, double ms) {
    const char *path = std::getenv("DSCFQ_STANDIN_AIR");
    if (!path || !ms) return true;
    const int bus = open((path + ("." + kind)).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    const bool claimed = flock(bus, LOCK_EX | LOCK_NB) == 0;
    if (claimed) sleep_ms(ms);
    close(bus);
    return claimed;
}

} // namespace
