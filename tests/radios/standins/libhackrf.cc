// A libhackrf with no USB behind it, for the real SoapyHackRF to run on.
//
// $DSCFQ_STANDIN_HACKRF holds options as key=value,key=value:
//   name, ppm               the antenna on the shared medium
//   switch_ms, jitter_ms    what a start takes; a stop takes half of it
//   lag_ms                  samples leave this much, and up to 1 ms more, after the start has returned
//   carrier=2               leaks while it is switched to transmit, in steps of the converter
//   claim_ms=30             discovery takes this long, and meanwhile no other program finds a HackRF
//   open_ms=100             opening it takes this long
//   dip_db=6                the receiver is this much too quiet for 3 ms after each start
//   drift_db=1.5            its gain wanders this far either way
//   played                  a file that gets every sample that left the antenna, as int8
//   absent=1                no device
//   rate_factor             the converter runs at this multiple of the rate that was set
//   slow_key, slow_ms       that start of the transmitter (1 is the first) takes so much longer
//   lose_at_s, lose_ms      samples are lost on the USB side, without a word
//   vanish_at_s             it is unplugged
// Times count from the first start.
//
// The medium is told of a transfer when it is submitted, and cannot take it back. So a stop that
// cancels any signal shows in `played`, and as the note "cancelled". A transfer that holds only the carrier
// is told later, if it plays. The notes "signal" and "silence" are the edges of all else.

#include <libhackrf/hackrf.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <mutex>
#include <random>
#include <sstream>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "front_end.hpp"

namespace {

constexpr size_t TRANSFER_SAMPLES = 131072, TRANSFERS = 4, FIFO_SAMPLES = 16384;
constexpr float DC_I = 5.3f, DC_Q = -3.6f;
// With no TX gain a frame reaches the medium at its own power. At 32 dB the medium's 1.0 is RX_STEPS.
constexpr float TX_STEPS = 256, RX_STEPS = 2560;
using Raw = std::vector<int8_t>;

std::string text(const std::string &key, const std::string &otherwise = "") {
    const char *all = getenv("DSCFQ_STANDIN_HACKRF");
    std::istringstream options(all ? all : "");
    for (std::string option; getline(options, option, ',');)
        if (option.rfind(key + "=", 0) == 0) return option.substr(key.size() + 1);
    return otherwise;
}

double number(const std::string &key, double otherwise = 0) {
    return text(key).empty() ? otherwise : std::stod(text(key));
}

bool is_signal(int8_t value) { return value != 0; }

}  // namespace

struct hackrf_device {
    Antenna antenna{text("name", "hackrf"), number("ppm")};
    double rate = 10e6, freq_hz = 0, born_s = 0, stopped_s = 0, told_s = 0;
    uint32_t lna_db = 0, vga_db = 0, tx_db = 0, keyings = 0;
    bool amplifier = true;  // as the last program may have left it
    bool has_lost = false, keyed = false, stopping = false;
    std::atomic<bool> streaming{false};
    std::thread thread;
    std::mutex mutex;
    std::condition_variable stopped;
    std::mt19937 random{uint32_t(std::hash<std::string>()(text("name")))};
    Raw fifo = Raw(2 * FIFO_SAMPLES);  // both directions share it, so RX begins with what TX left there
    std::vector<std::complex<float>> samples = std::vector<std::complex<float>>(TRANSFER_SAMPLES);

    double now_s() const { return antenna.now_s(); }
    double nominal() const { return rate * number("rate_factor", 1); }
    double transfer_s() const { return TRANSFER_SAMPLES / (nominal() * antenna.speed()); }
    bool gone() const { return born_s && now_s() > born_s + number("vanish_at_s", 1e9); }
    float gain(double db) const { return std::pow(10.0, (db + 11 * amplifier) / 20); }

    double chance() { return std::uniform_real_distribution<>()(random); }

    int note(const std::string &word) { return antenna.note(word.c_str()), HACKRF_SUCCESS; }
    int note(const std::string &key, long value) { return note(key + "=" + std::to_string(value)); }

    void dawdle(double share, double extra_ms = 0) {
        const double jitter_ms = number("jitter_ms", 3) * chance();
        sleep_ms(share * (number("switch_ms", 4) + jitter_ms) + extra_ms);
    }

    // False if the stream ends first.
    bool wait_until(double time_s) {
        std::unique_lock<std::mutex> lock(mutex);
        stopped.wait_for(lock, std::chrono::duration<double>(time_s - now_s()), [&] { return stopping; });
        return !stopping && !gone();
    }

    int call(hackrf_sample_block_cb_fn callback, void *context, Raw &raw) {
        hackrf_transfer transfer{this, (uint8_t *)raw.data(), int(raw.size()), int(raw.size()), context, context};
        return callback(&transfer);
    }

    void receive(hackrf_sample_block_cb_fn callback, void *context, double at_s) {
        Raw raw(2 * TRANSFER_SAMPLES);
        const double length_s = transfer_s();
        const Dip dip{at_s, at_s + 3e-3, number("dip_db", 6)};
        for (bool first = true; wait_until(at_s + length_s); at_s += length_s, first = false) {
            antenna.receive(at_s, nominal(), freq_hz, samples.data(), TRANSFER_SAMPLES, 0);
            dip.apply(samples.data(), TRANSFER_SAMPLES, at_s, nominal());
            const float wander = drift(number("drift_db", 1.5), at_s - born_s);
            const float scale = RX_STEPS * wander * gain(lna_db + vga_db - 32.0), *in = (float *)samples.data();
            int8_t *out = raw.data();
            for (size_t n = 0; n < 2 * TRANSFER_SAMPLES; n += 2) {
                out[n] = std::min(std::max(int(scale * in[n] + (DC_I + 1024.5f)) - 1024, -128), 127);
                out[n + 1] = std::min(std::max(int(scale * in[n + 1] + (DC_Q + 1024.5f)) - 1024, -128), 127);
            }
            if (first) std::copy(fifo.begin(), fifo.end(), raw.begin());
            if (call(callback, context, raw)) break;
            if (!has_lost && at_s > born_s + number("lose_at_s", 1e9)) {
                has_lost = true;
                at_s += number("lose_ms") / 1e3;
            }
            at_s = std::max(at_s, now_s() - (TRANSFERS + 1) * length_s);  // no transfer was free
        }
        streaming = false;
    }

    // Tells the medium of the carrier alone, in each transfer that begins before `end_s`.
    void leak_until(double end_s) {
        const float leak = number("carrier", 2) * gain(tx_db) / TX_STEPS;
        for (; told_s < end_s - transfer_s() / 2; told_s += transfer_s()) {
            if (!leak) continue;
            std::fill(samples.begin(), samples.end(), leak);
            antenna.transmit(told_s, nominal(), freq_hz, samples.data(), TRANSFER_SAMPLES);
        }
    }

    void radiate(const Raw &raw, double at_s) {
        const size_t first = std::find_if(raw.begin(), raw.end(), is_signal) - raw.begin();
        if (first == raw.size()) return;
        leak_until(at_s);
        const size_t end = raw.rend() - std::find_if(raw.rbegin(), raw.rend(), is_signal);
        antenna.note("signal", at_s + transfer_s() * first / raw.size());
        antenna.note("silence", at_s + transfer_s() * end / raw.size());
        const float leak = number("carrier", 2), scale = gain(tx_db) / TX_STEPS;
        for (size_t n = 0; n < TRANSFER_SAMPLES; ++n)
            samples[n] = {scale * (raw[2 * n] + leak), scale * raw[2 * n + 1]};
        antenna.transmit(at_s, nominal(), freq_hz, samples.data(), TRANSFER_SAMPLES);
        told_s = at_s + transfer_s();
    }

    void play(const Raw &raw, size_t count) {
        if (FILE *file = fopen(text("played").c_str(), "ab")) {
            fwrite(raw.data(), 2, count, file);
            fclose(file);
        }
        const auto end = raw.begin() + 2 * count;
        if (std::any_of(end, raw.end(), is_signal)) note("cancelled");
        const size_t signal = std::find_if(raw.begin(), end, is_signal) - raw.begin();
        if (signal < 2 * count)
            std::copy_n(&raw[std::min(signal & ~7ul, raw.size() - fifo.size())], fifo.size(), fifo.data());
    }

    void transmit(hackrf_sample_block_cb_fn callback, void *context, std::deque<Raw> flying, double at_s) {
        const double length_s = transfer_s();
        told_s = at_s;
        for (size_t k = 0; k < flying.size(); ++k) radiate(flying[k], at_s + k * length_s);
        leak_until(at_s + length_s);
        // A transfer completes once its end is in the device's memory.
        const double early_s = length_s * FIFO_SAMPLES / TRANSFER_SAMPLES;
        while (wait_until(at_s + length_s - early_s)) {
            Raw raw(2 * TRANSFER_SAMPLES);
            if (call(callback, context, raw)) break;
            radiate(raw, at_s + TRANSFERS * length_s);
            flying.push_back(std::move(raw));
            if (!wait_until(at_s + length_s)) break;
            play(flying.front(), TRANSFER_SAMPLES);
            flying.pop_front();
            at_s += length_s;
            leak_until(at_s + length_s);
        }
        const double stop_s = stopping ? stopped_s : now_s();
        for (const Raw &raw : flying) {
            const size_t count = TRANSFER_SAMPLES * std::clamp((stop_s - at_s) / length_s, 0.0, 1.0);
            play(raw, count);
            at_s += length_s;
        }
        streaming = false;
    }

    int start(bool sends, hackrf_sample_block_cb_fn callback, void *context) {
        if (gone()) return HACKRF_ERROR_LIBUSB;
        if (thread.joinable()) return HACKRF_ERROR_BUSY;
        dawdle(1, sends && ++keyings == number("slow_key") ? number("slow_ms") : 0);
        stopping = false;
        streaming = true;
        if (!born_s) born_s = now_s();
        if (!sends) {
            thread = std::thread(&hackrf_device::receive, this, callback, context, now_s());
            return note("rx_gain", lna_db + vga_db + 11 * amplifier);
        }
        std::deque<Raw> flying(TRANSFERS, Raw(2 * TRANSFER_SAMPLES));
        for (Raw &raw : flying) call(callback, context, raw);
        note("tx_gain", tx_db + 11 * amplifier);
        note("tx_on");
        keyed = true;
        const double first_s = now_s() + (number("lag_ms") + chance()) / 1e3;
        thread = std::thread(&hackrf_device::transmit, this, callback, context, std::move(flying), first_s);
        return HACKRF_SUCCESS;
    }

    int stop() {
        if (!thread.joinable()) return HACKRF_SUCCESS;
        {
            std::lock_guard<std::mutex> lock(mutex);
            stopped_s = now_s();
            stopping = true;
        }
        stopped.notify_all();
        thread.join();
        if (std::exchange(keyed, false)) note("tx_off");
        dawdle(0.5);
        return gone() ? HACKRF_ERROR_LIBUSB : HACKRF_SUCCESS;
    }
};

extern "C" {

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }
hackrf_device_list_t *hackrf_device_list() {
    auto *list = new hackrf_device_list_t{};
    list->devicecount = !number("absent");
    return list;
}
void hackrf_device_list_free(hackrf_device_list_t *list) { delete list; }
int hackrf_open_by_serial(const char *const, hackrf_device **device) {
    sleep_ms(number("open_ms", 100));
    *device = new hackrf_device;
    return (*device)->note("open");
}
int hackrf_device_list_open(hackrf_device_list_t *, int, hackrf_device **device) {
    if (!claim_devices("hackrf", number("claim_ms", 30))) return HACKRF_ERROR_LIBUSB;
    *device = new hackrf_device;
    return HACKRF_SUCCESS;
}
int hackrf_close(hackrf_device *device) {
    device->stop();
    delete device;
    return HACKRF_SUCCESS;
}

int hackrf_start_rx(hackrf_device *d, hackrf_sample_block_cb_fn f, void *c) { return d->start(false, f, c); }
int hackrf_start_tx(hackrf_device *d, hackrf_sample_block_cb_fn f, void *c) { return d->start(true, f, c); }
int hackrf_stop_rx(hackrf_device *d) { return d->stop(); }
int hackrf_stop_tx(hackrf_device *d) { return d->stop(); }
int hackrf_is_streaming(hackrf_device *d) { return d->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED; }

int hackrf_set_freq(hackrf_device *d, const uint64_t hz) { return d->note("freq_hz", d->freq_hz = hz); }
int hackrf_set_sample_rate(hackrf_device *d, const double rate) { return d->note("rate", d->rate = rate); }
int hackrf_set_amp_enable(hackrf_device *d, const uint8_t on) { return d->note("amplifier", d->amplifier = on); }
int hackrf_set_antenna_enable(hackrf_device *d, const uint8_t on) { return d->note("bias", on); }
int hackrf_set_lna_gain(hackrf_device *d, uint32_t db) {
    return db > 40 ? HACKRF_ERROR_INVALID_PARAM : d->note("lna_db", d->lna_db = db & ~7u);
}
int hackrf_set_vga_gain(hackrf_device *d, uint32_t db) {
    return db > 62 ? HACKRF_ERROR_INVALID_PARAM : d->note("vga_db", d->vga_db = db & ~1u);
}
int hackrf_set_txvga_gain(hackrf_device *d, uint32_t db) {
    return db > 47 ? HACKRF_ERROR_INVALID_PARAM : d->note("tx_db", d->tx_db = db);
}
int hackrf_set_baseband_filter_bandwidth(hackrf_device *d, const uint32_t hz) { return d->note("filter_hz", hz); }
uint32_t hackrf_compute_baseband_filter_bw(const uint32_t hz) { return hz; }
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t hz) { return hz - hz / 10; }

const char *hackrf_error_name(enum hackrf_error) { return "the stand-in refused"; }
const char *hackrf_board_id_name(enum hackrf_board_id) { return "HackRF stand-in"; }
int hackrf_board_id_read(hackrf_device *, uint8_t *id) { return *id = 2, HACKRF_SUCCESS; }
int hackrf_si5351c_read(hackrf_device *, uint16_t, uint16_t *value) { return *value = 0x51, HACKRF_SUCCESS; }
int hackrf_version_string_read(hackrf_device *, char *version, uint8_t length) {
    return snprintf(version, length, "stand-in"), HACKRF_SUCCESS;
}
int hackrf_board_partid_serialno_read(hackrf_device *, read_partid_serialno_t *numbers) {
    return *numbers = {{0, 0}, {0, 0, 0, 1}}, HACKRF_SUCCESS;
}
}
