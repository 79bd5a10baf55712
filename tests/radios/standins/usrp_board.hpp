// The models of the stand-in USRP, and the clock and settings that its two streams share.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Types.hpp>

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

#include "front_end.hpp"

namespace {

using air::Sample;
using Seconds = std::chrono::duration<double>;

std::string text(const SoapySDR::Kwargs &args, const char *key, const char *otherwise) {
    return args.count(key) ? args.at(key) : otherwise;
}
double number(const SoapySDR::Kwargs &args, const char *key, double otherwise) {
    return args.count(key) ? std::stod(args.at(key)) : otherwise;
}
void sleep_until(double at_s) { std::this_thread::sleep_for(Seconds(at_s - air::now_s())); }

void clip(Sample *samples, size_t n) {
    float *parts = (float *)samples;
    for (size_t i = 0; i < 2 * n; i++) parts[i] = std::min(1.0f, std::max(-1.0f, parts[i]));
}

struct Chain {
    std::atomic<double> rate{1e6}, lo_hz{70e6}, shift_hz{0}, gain_db{0};
    std::atomic<size_t> spp{1};
};

struct Model {
    const char *product;
    bool usb, obeys_next_burst;
    double master_hz; // 0 follows the sample rate
    double spp, frames, pause_ms, bandwidth_hz;
    double most_tx_db, unity_tx_db, most_rx_db;
};

const Model &model_of(const SoapySDR::Kwargs &args) {
    static const std::map<std::string, Model> models = {
        {"b210", {"B210", true, true, 0, 2040, 16, 0, 56e6, 89.75, 70, 76}},
        {"n210", {"N210", false, true, 100e6, 363, 1700, 0, 40e6, 31.5, 12, 37.5}},
        {"x310", {"X310", false, false, 200e6, 364, 1700, 50, 160e6, 31.5, 12, 37.5}},
    };
    return models.at(text(args, "model", "b210"));
}

struct Board {
    const SoapySDR::Kwargs args;
    const std::string name = text(args, "name", "usrp");
    Antenna antenna{name, arg("ppm", 0)};
    const Model &model = model_of(args);
    const double fixed_master_hz = arg("master_clock_rate", model.master_hz), spp = arg("spp", model.spp);
    std::atomic<double> master_hz{fixed_master_hz ? fixed_master_hz : 16e6};
    const double latency_s = arg("latency_ms", 0.1) / 1e3, jitter_s = arg("jitter_ms", 0) / 1e3;
    const float spur = air::amplitude(arg("spur_db", -45));
    Chain chains[2];
    std::atomic<double> zero_s{0}, gone_s{INFINITY};
    std::atomic<bool> noted_gone{false}, removes_dc{false};
    std::atomic<double> calibrates_s{INFINITY};
    std::mutex dips_mutex;
    std::deque<Dip> dips; // after its own bursts

    explicit Board(const SoapySDR::Kwargs &given) : args(given) {
        set_clock(arg("clock_s", 1000.25), air::now_s());
    }
    double arg(const char *key, double otherwise) const { return number(args, key, otherwise); }

    void set_clock(double reading_s, double at_s) { zero_s = at_s - reading_s / antenna.speed(); }
    long long clock_ns(double at_s) const { return std::llround((at_s - zero_s) * antenna.speed() * 1e9); }
    double medium_s(long long ns) const { return zero_s + ns * 1e-9 / antenna.speed(); }

    bool is_gone() {
        if (air::now_s() < gone_s) return false;
        if (!noted_gone.exchange(true)) antenna.note("vanished");
        return true;
    }
    int time_out(double deadline_s) {
        if (is_gone() && text(args, "vanish", "") == "throw") throw std::runtime_error("usb transfer: no device");
        sleep_until(deadline_s);
        return SOAPY_SDR_TIMEOUT;
    }
    void add_spur(Sample *samples, size_t n, double start_s, double rate, double offset_hz, float gain) const {
        if (gain == 0) return;
        air::with_phasor(n, offset_hz * antenna.speed() * start_s, offset_hz / rate,
                         [samples, level = gain * spur](size_t i, Sample turn) { samples[i] += level * turn; });
    }
};

} // namespace
