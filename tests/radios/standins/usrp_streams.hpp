// The two sample streams of the stand-in USRP; usrp.cc lists their arguments.
// They have no threads: each call works out from the time what the device has done meanwhile.
#pragma once

#include "usrp_board.hpp"

namespace {

// Even draws from [0, 1).
struct Dice {
    std::mt19937_64 random;
    Dice(const Board &board, const char *purpose)
        : random(std::hash<std::string>()(board.name + purpose + text(board.args, "seed", "0"))) {}
    double operator()() { return std::uniform_real_distribution<double>()(random); }
};

class Receiver {
  public:
    explicit Receiver(Board &board) : board_(board) {}

    // A count of 0 streams for ever.
    void start(double at_s, size_t count) {
        std::lock_guard lock(mutex_);
        at_s = std::max(at_s, air::now_s() + board_.latency_s);
        resume(at_s);
        started_s_ = at_s;
        wanted_ = count ? count : SIZE_MAX;
        overflow_at_s_ = overflow_every_s_ ? at_s + overflow_every_s_ : INFINITY;
        if (board_.arg("vanish_s", 0) && std::isinf(board_.gone_s)) board_.gone_s = at_s + board_.arg("vanish_s", 0);
    }
    void stop() {
        std::lock_guard lock(mutex_);
        wanted_ = 0;
    }

    int read(Sample *out, size_t n, int &flags, long long &ns, double deadline_s) {
        std::unique_lock lock(mutex_);
        flags = 0;
        while (!wanted_ || board_.is_gone() || air::now_s() < arrival_s_) {
            const double wake_s = wanted_ && !board_.is_gone() ? arrival_s_ : air::now_s() + 0.01;
            lock.unlock();
            if (wake_s > deadline_s || board_.is_gone()) return board_.time_out(deadline_s);
            sleep_until(wake_s);
            lock.lock();
        }
        const double start_s = time_s(taken_), now_s = air::now_s();
        const bool injected = start_s >= overflow_at_s_;
        if (injected || now_s - arrival_s_ > frames_ * chain_.spp / rate_) {
            if (injected) overflow_at_s_ = start_s + overflow_every_s_;
            const double over_s = injected ? start_s + board_.arg("overflow_ms", 5) / 1e3 : now_s;
            resume(over_s + board_.model.pause_ms / 1e3);
            board_.antenna.note("overflow", start_s);
            return SOAPY_SDR_OVERFLOW;
        }
        n = std::min({n, wanted_, packet_end_ - taken_});
        convert(out, n, start_s);
        taken_ += n, wanted_ -= n, ns = board_.clock_ns(start_s);
        flags = SOAPY_SDR_HAS_TIME | (wanted_ ? 0 : SOAPY_SDR_END_BURST);
        if (taken_ < packet_end_) flags |= SOAPY_SDR_MORE_FRAGMENTS;
        else await_packet();
        return int(n);
    }

  private:
    double time_s(size_t sample) const { return origin_s_ + sample / (rate_ * board_.antenna.speed()); }

    void resume(double at_s) {
        rate_ = chain_.rate;
        origin_s_ = board_.medium_s(std::llround(std::round(board_.clock_ns(at_s) * 1e-9 * rate_) / rate_ * 1e9));
        taken_ = 0;
        await_packet();
    }
    void await_packet() {
        if (rate_ != chain_.rate) return resume(time_s(taken_));
        packet_end_ = taken_ + chain_.spp;
        arrival_s_ = time_s(packet_end_) + board_.latency_s + jitter_() * board_.jitter_s;
    }
    // UHD's sign: a receiver's baseband stage tunes down from the LO, a transmitter's up.
    void convert(Sample *out, size_t n, double start_s) {
        board_.antenna.receive(start_s, rate_, chain_.lo_hz - chain_.shift_hz, out, n, leak_);
        const float gain = air::amplitude(chain_.gain_db - 20) * drift(drift_db_, start_s - started_s_);
        for (size_t i = 0; i < n; i++) out[i] *= gain;
        board_.add_spur(out, n, start_s, rate_, chain_.shift_hz, spur_gain());
        noise_.add(out, n, air::amplitude(-75));
        add_dips(out, n, start_s);
        clip(out, n);
    }
    // An even decimation has a half-band filter. An odd one has only a CIC of order 4, and what passes aliases.
    float spur_gain() const {
        const double offset = std::abs(chain_.shift_hz) / rate_;
        if (offset == 0) return board_.removes_dc ? 0.01f : 1;
        if (std::lround(board_.master_hz / rate_) % 2 == 0) return offset < 0.5;
        return float(std::pow(std::sin(M_PI * offset) / (M_PI * offset), 4));
    }
    void add_dips(Sample *out, size_t n, double start_s) {
        Dip{started_s_, started_s_ + 4e-4, calibration_db_}.apply(out, n, start_s, rate_);
        const double from_s = std::max<double>(board_.calibrates_s, started_s_ + 5e-3);
        Dip{from_s, from_s + 0.01, calibration_db_}.apply(out, n, start_s, rate_);
        std::lock_guard lock(board_.dips_mutex);
        while (!board_.dips.empty() && board_.dips.front().to_s < start_s) board_.dips.pop_front();
        for (const Dip &dip : board_.dips) dip.apply(out, n, start_s, rate_);
    }

    Board &board_;
    const Chain &chain_ = board_.chains[SOAPY_SDR_RX];
    const double overflow_every_s_ = board_.arg("overflow_every_s", 0);
    const double frames_ = board_.arg("num_recv_frames", board_.model.frames);
    const double drift_db_ = board_.arg("drift_db", 1.5), calibration_db_ = board_.arg("calibration_db", 20);
    const float leak_ = air::amplitude(board_.arg("leak_db", -10));
    air::Noise noise_{board_.name + " converter"};
    Dice jitter_{board_, "rx"};
    std::mutex mutex_;
    double rate_ = 1, started_s_ = 0, origin_s_ = 0, arrival_s_ = 0, overflow_at_s_ = INFINITY;
    size_t wanted_ = 0, taken_ = 0, packet_end_ = 0;
};

class Transmitter {
  public:
    bool drops_whole_bursts = false;
    explicit Transmitter(Board &board) : board_(board) {}

    int write(const Sample *samples, size_t offered, int flags, long long ns, double deadline_s) {
        const double room_s = room_at_s();
        if (board_.is_gone() || room_s > deadline_s) return board_.time_out(deadline_s);
        sleep_until(room_s);
        std::unique_lock lock(mutex_);
        const double period_s = 1 / (chain_.rate * board_.antenna.speed());
        const double arrival_s = air::now_s() + board_.latency_s + jitter_() * board_.jitter_s;
        if (!in_burst_) {
            in_burst_ = true, timed_ = flags & SOAPY_SDR_HAS_TIME;
            dropping_ = timed_ && fate_() < late_rate_;
            if (dropping_) report(SOAPY_SDR_TIME_ERROR, arrival_s, "late");
        }
        if (flags & SOAPY_SDR_HAS_TIME) due_s_ = board_.medium_s(ns);
        if (playing_ && arrival_s > free_s_) underflow();
        size_t n = std::min(offered, batch_frames_ * chain_.spp);
        if (!playing_ && !dropping_) {
            const double earliest_s = std::max(arrival_s, free_s_);
            if (timed_ && due_s_ < earliest_s - period_s / 2) {
                report(SOAPY_SDR_TIME_ERROR, earliest_s, "late");
                n = std::min<size_t>(n, chain_.spp), dropping_ = drops_whole_bursts;
            } else {
                playing_ = true, played_ = 0, on_s_ = timed_ ? due_s_ : earliest_s;
                filter_.assign(FILTER_SAMPLES, Sample());
                if (!std::exchange(keyed_, true)) board_.antenna.note("tx_on", on_s_);
            }
        }
        if (playing_) play(samples, n, period_s);
        due_s_ += n * period_s;
        lock.unlock();
        if (n == offered && flags & SOAPY_SDR_END_BURST) end_burst();
        return int(n);
    }

    void end_burst() {
        std::lock_guard lock(mutex_);
        if (playing_) report(0, free_s_, nullptr);
        if (keyed_) {
            board_.antenna.note("tx_off", free_s_);
            const double heard_s = free_s_ + pipeline_samples_ / chain_.rate;
            std::lock_guard dips_lock(board_.dips_mutex);
            if (board_.dips.size() < 1000) board_.dips.push_back({heard_s, heard_s + 3e-4, dip_db_});
        }
        in_burst_ = playing_ = keyed_ = false;
    }

    int status(int &flags, long long &ns, double deadline_s) {
        std::unique_lock lock(mutex_);
        for (;;) {
            const double now_s = air::now_s();
            if (playing_ && now_s > free_s_) underflow();
            const bool none = events_.empty() || board_.is_gone();
            const double next_s = none ? INFINITY : events_.begin()->first + board_.latency_s;
            if (next_s <= now_s) break;
            if (deadline_s <= now_s) return SOAPY_SDR_TIMEOUT;
            reported_.wait_for(lock, Seconds(std::min(next_s, deadline_s) - now_s));
        }
        const auto [at_s, code] = *events_.begin();
        events_.erase(events_.begin());
        flags = SOAPY_SDR_HAS_TIME | (code ? 0 : SOAPY_SDR_END_BURST), ns = board_.clock_ns(at_s);
        return code;
    }

  private:
    // When the device's buffer will take more.
    double room_at_s() {
        std::lock_guard lock(mutex_);
        while (!queued_.empty() && queued_.front().end_s < air::now_s()) queued_.pop_front();
        size_t held = batch_frames_;
        for (auto batch = queued_.rbegin(); batch != queued_.rend(); batch++)
            if ((held += batch->frames) > frames_) return batch->end_s;
        return 0;
    }
    void report(int code, double at_s, const char *note) {
        if (note) board_.antenna.note(note, at_s);
        if (events_.size() >= 1000) events_.erase(events_.begin());
        events_.emplace(at_s, code);
        reported_.notify_all();
    }
    void underflow() {
        report(SOAPY_SDR_UNDERFLOW, free_s_, "underflow");
        playing_ = false, dropping_ = drops_whole_bursts;
    }
    void play(const Sample *samples, size_t n, double period_s) {
        const double start_s = on_s_ + (played_ + pipeline_samples_ - FILTER_SAMPLES) * period_s;
        const double settling = settle_s_ / period_s;
        analogue_ = filter_;
        analogue_.insert(analogue_.end(), samples, samples + n);
        clip(analogue_.data(), analogue_.size());
        if (n && std::memcmp(samples, &analogue_[FILTER_SAMPLES], n * sizeof(Sample)))
            board_.antenna.note("tx_clipped");
        filter_.assign(analogue_.begin() + n, analogue_.end());
        const bool in_band = std::abs(chain_.shift_hz) < chain_.rate / 2;
        board_.add_spur(analogue_.data(), n, start_s, chain_.rate, -chain_.shift_hz, in_band);
        for (size_t i = 0; i < n && played_ + i < settling; i++) {
            const float done = float((played_ + i + 0.5) / settling);
            analogue_[i] *= std::polar(done * done, 40 * (1 - done) * (1 - done));
        }
        const float gain = air::amplitude(chain_.gain_db - board_.model.unity_tx_db + amplifier_db_);
        for (auto &x : analogue_) x *= gain;
        board_.antenna.transmit(start_s, chain_.rate, chain_.lo_hz + chain_.shift_hz, analogue_.data(), n);
        played_ += n, free_s_ = on_s_ + played_ * period_s;
        queued_.push_back({free_s_, (n + chain_.spp - 1) / chain_.spp});
    }

    struct Queued {
        double end_s;
        size_t frames;
    };
    static constexpr size_t FILTER_SAMPLES = 24;
    Board &board_;
    const Chain &chain_ = board_.chains[SOAPY_SDR_TX];
    const double late_rate_ = board_.arg("late_rate", 0), settle_s_ = board_.arg("settle_us", 300) / 1e6;
    const double pipeline_samples_ = board_.arg("pipeline_samples", 80);
    const double amplifier_db_ = board_.arg("amplifier_db", 0), dip_db_ = board_.arg("dip_db", 6);
    const size_t frames_ = size_t(board_.arg("num_send_frames", board_.model.frames));
    const size_t batch_frames_ = std::clamp<size_t>(frames_ / 16, 1, 8); // taken in one call, to spare the CPU
    Dice jitter_{board_, "tx"}, fate_{board_, "late"};
    std::mutex mutex_;
    std::condition_variable reported_;
    std::multimap<double, int> events_;
    std::deque<Queued> queued_;
    std::vector<Sample> analogue_, filter_;
    bool in_burst_ = false, timed_ = false, dropping_ = false, playing_ = false, keyed_ = false;
    double due_s_ = 0, on_s_ = 0, free_s_ = 0;
    size_t played_ = 0;
};

} // namespace
