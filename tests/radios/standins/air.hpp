// The medium that the stand-in radios share: a file, named by $DSCFQ_STANDIN_AIR, that each maps.
//
// Its seconds are those of CLOCK_MONOTONIC, and it waits for nobody: a receiver hears what had been
// transmitted when it asked. So transmit ahead of time and in time order, and receive only the past.
// An antenna's last 2^23 samples are kept. One thread may transmit while another receives.
//
// Between any two antennas lie $DSCFQ_STANDIN_LOSS_DB (20). Noise is -69 dB in 5 MHz, so a frame
// sent at its mean power of -19 dB arrives 30 dB above it.
// $DSCFQ_STANDIN_BLIPS may name a file of other people's bursts, which every antenna hears as white noise.
// Transmissions and notes go to $DSCFQ_STANDIN_AIR.log, a line each, which tests/standins.py reads.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <map>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

namespace air {

using Sample = std::complex<float>;

inline double now_s(clockid_t clock = CLOCK_MONOTONIC) {
    timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

inline float amplitude(double db) { return float(std::pow(10.0, db / 20)); }

// Calls use(i, exp(2 pi j (cycles + i step))) for each i below n, in runs that the compiler can vectorise.
template <class Use> void with_phasor(size_t n, double cycles, double step, Use use) {
    constexpr size_t RUN = 32;
    auto turn = [](double c) { return std::polar(1.0, 2 * M_PI * (c - std::floor(c))); };
    const auto one = turn(step), leap = turn(step * RUN);
    Sample run[RUN];
    std::complex<double> at = 1;
    for (size_t k = 0; k < RUN; k++, at *= one) run[k] = Sample(at);
    at = turn(cycles);
    for (size_t i = 0; i < n; i += RUN, at *= leap) {
        const Sample base(at);
        for (size_t k = 0, end = std::min(RUN, n - i); k < end; k++) use(i + k, base * run[k]);
    }
}

// Gaussian noise, cut from a table at random places: drawing it afresh would take a whole core.
class Noise {
  public:
    explicit Noise(const std::string &seed) : random_(std::hash<std::string>()(seed)), table_(SIZE + RUN) {
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        for (auto &x : table_) x = {normal(random_), normal(random_)};
    }

    void add(Sample *out, size_t n, float rms) {
        for (size_t i = 0; i < n; i += RUN) {
            const Sample *from = &table_[random_() % SIZE];
            for (size_t k = 0, end = std::min(RUN, n - i); k < end; k++) out[i + k] += rms * from[k];
        }
    }

  private:
    static constexpr size_t SIZE = 1 << 15, RUN = 1024;
    std::mt19937_64 random_;
    std::vector<Sample> table_;
};

// A low-pass filter that passes `width` of the sample rate, at each of PHASES fractional delays.
struct Kernel {
    static constexpr int PHASES = 256;
    int taps;
    std::vector<float> rows; // each tap twice, for I and Q

    explicit Kernel(double width) : taps(4 * int(std::lround(4 / width))) {
        for (int phase = 0; phase < PHASES; phase++)
            for (int k = 0; k < taps; k++) {
                const double t = k - (taps / 2 - 1) - double(phase) / PHASES, edge = 2 * t / taps;
                const double window =
                    std::cyl_bessel_i(0, 4.5 * std::sqrt(1 - edge * edge)) / std::cyl_bessel_i(0, 4.5);
                const double sinc = t == 0 ? width : std::sin(M_PI * width * t) / (M_PI * t);
                rows.insert(rows.end(), 2, float(window * sinc));
            }
    }

    // The signal at `phase` / PHASES of a sample after x[taps / 2 - 1].
    Sample at(const Sample *x, int phase) const {
        typedef float Lanes __attribute__((vector_size(16), aligned(4), may_alias));
        const Lanes *a = (const Lanes *)x, *b = (const Lanes *)&rows[size_t(phase) * 2 * taps];
        Lanes even = {}, odd = {};
        for (int k = 0; k < taps / 2; k += 2) even += a[k] * b[k], odd += a[k + 1] * b[k + 1];
        even += odd;
        return {even[0] + even[2], even[1] + even[3]};
    }
};

// Other people's bursts. Their file has three doubles for each, in the order of their starts.
class Blips {
  public:
    Blips() {
        const char *path = std::getenv("DSCFQ_STANDIN_BLIPS");
        if (!path) return;
        std::FILE *file = std::fopen(path, "rb");
        if (!file) throw std::runtime_error(std::string("cannot open ") + path);
        for (Blip blip; std::fread(&blip, sizeof blip, 1, file) == 1;) {
            blips_.push_back(blip);
            longest_s_ = std::max(longest_s_, blip.end_s - blip.start_s);
        }
        std::fclose(file);
    }

    void add(Noise &noise, float noise_rms, double start_s, double rate, Sample *out, size_t n) const {
        auto index = [&](double at_s) { return size_t(std::clamp((at_s - start_s) * rate + 0.5, 0.0, double(n))); };
        auto blip = std::partition_point(blips_.begin(), blips_.end(),
                                         [&](const Blip &b) { return b.start_s + longest_s_ < start_s; });
        for (; blip != blips_.end() && index(blip->start_s) < n; ++blip) {
            const size_t first = index(blip->start_s);
            noise.add(out + first, index(blip->end_s) - first, noise_rms * float(std::sqrt(blip->power)));
        }
    }

  private:
    struct Blip {
        double start_s, end_s, power; // as a multiple of the noise's
    };
    std::vector<Blip> blips_;
    double longest_s_ = 0;
};

class Antenna {
  public:
    // Its oscillator is `ppm` fast, which moves every rate and frequency that it is given.
    Antenna(const std::string &name, double ppm) : name_(name), speed_(1 + ppm * 1e-6), noise_(name) {
        const char *path = std::getenv("DSCFQ_STANDIN_AIR"), *loss = std::getenv("DSCFQ_STANDIN_LOSS_DB");
        if (!path) throw std::runtime_error("DSCFQ_STANDIN_AIR is not set");
        path_gain_ = amplitude(loss ? -std::atof(loss) : -20);
        const int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (file < 0 || flock(file, LOCK_EX) || ftruncate(file, sizeof(Medium)))
            throw std::runtime_error(std::string("cannot open ") + path);
        medium_ = (Medium *)mmap(nullptr, sizeof(Medium), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        if (medium_ == MAP_FAILED) throw std::runtime_error(std::string("cannot map ") + path);
        while (own_ < medium_->count && name != medium_->names[own_]) own_++;
        if (own_ == medium_->count && own_ < ANTENNAS) {
            std::snprintf(medium_->names[own_], sizeof medium_->names[own_], "%s", name.c_str());
            medium_->count++;
        }
        flock(file, LOCK_UN);
        close(file);
        if (own_ == ANTENNAS) throw std::runtime_error("too many antennas");
        log_ = open((std::string(path) + ".log").c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    }
    Antenna(const Antenna &) = delete;
    ~Antenna() {
        munmap(medium_, sizeof(Medium));
        close(log_);
    }

    static double now_s() { return air::now_s(); }

    // n samples last n / (rate * speed()) of the medium's seconds.
    double speed() const { return speed_; }

    // One word for the tests, such as "tx_on" and "tx_off".
    void note(const char *event, double at_s) { log("note %s %.9f %s\n", name_.c_str(), at_s, event); }
    void note(const char *event) { note(event, now_s()); }

    // Seconds: on the wall, of the whole process's CPU, and of the CPU that the stand-in took.
    void account(double wall_s, double process_s, double own_s) {
        log("cpu %s %.6f %.6f %.6f\n", name_.c_str(), wall_s, process_s, own_s);
    }

    void transmit(double start_s, double rate, double freq_hz, const Sample *samples, size_t n) {
        rate *= speed_;
        size_t first = 0, end = n, nonzero = 0;
        while (first < end && samples[first] == Sample()) first++;
        while (first < end && samples[end - 1] == Sample()) end--;
        float energy = 0, peak = 0;
        for (size_t i = first; i < end; i++) {
            const float power = std::norm(samples[i]);
            energy += power, peak = std::max(peak, power), nonzero += power > 0;
        }
        Sender &own = medium_->senders[own_];
        for (size_t i = first; i < end;) {
            const size_t offset = own.written % RING, count = std::min({end - i, RING - offset, PIECE});
            std::copy_n(samples + i, count, own.ring + offset);
            own.pieces[own.count % PIECES] = {start_s + i / rate, rate, freq_hz * speed_, own.written, count};
            own.written += count, own.count++, i += count;
        }
        log("sent %s %.9f %.6f %.3f %zu %zu %zu %zu %g %g\n", name_.c_str(), start_s, rate, freq_hz, n, first,
            end, nonzero, energy, std::sqrt(peak));
    }

    // Overwrites `out`. `own_leak` is the amplitude gain from this antenna's own transmissions.
    void receive(double start_s, double rate, double freq_hz, Sample *out, size_t n, float own_leak) {
        rate *= speed_, freq_hz *= speed_;
        std::fill_n(out, n, Sample());
        const float noise_rms = amplitude(-69) * float(std::sqrt(rate / 5e6));
        noise_.add(out, n, noise_rms);
        blips_.add(noise_, noise_rms, start_s, rate, out, n);
        for (size_t who = 0; who < medium_->count; who++) {
            const Sender &sender = medium_->senders[who];
            const float gain = who == own_ ? own_leak : path_gain_;
            const uint64_t count = sender.count;
            for (uint64_t back = 1; gain != 0 && back <= std::min<uint64_t>(count, PIECES / 2); back++) {
                const Piece piece = sender.pieces[(count - back) % PIECES];
                if (piece.start_s + (piece.n + REACH) / piece.rate < start_s) break;
                if (sender.written - piece.offset > RING - PIECE) break;
                if (piece.start_s - REACH / piece.rate < start_s + n / rate)
                    mix(piece, sender.ring + piece.offset % RING, gain, start_s, rate, freq_hz, out, n);
            }
        }
    }

  private:
    static constexpr size_t ANTENNAS = 16, RING = 1 << 23, PIECE = 1 << 16, PIECES = 1 << 14, REACH = 128;
    struct Piece {
        double start_s, rate, freq_hz;
        uint64_t offset, n;
    };
    struct Sender {
        std::atomic<uint64_t> count, written;
        Piece pieces[PIECES];
        Sample ring[RING];
    };
    struct Medium {
        std::atomic<uint64_t> count;
        char names[ANTENNAS][64];
        Sender senders[ANTENNAS];
    };

    template <class... Values> void log(const char *format, Values... values) {
        char line[320];
        const size_t length = std::snprintf(line, sizeof line, format, values...);
        if (write(log_, line, std::min(length, sizeof line - 1)) < 0) std::perror("the air's log");
    }

    // Adds the band that sender and receiver have in common. A piece is filtered with zeros on both
    // sides, so that the tails of neighbours add up to the unbroken signal.
    void mix(const Piece &piece, const Sample *samples, float gain, double start_s, double rate, double freq_hz,
             Sample *out, size_t n) {
        const double apart_hz = piece.freq_hz - freq_hz;
        const double low_hz = std::max(apart_hz - piece.rate / 2, -rate / 2);
        const double high_hz = std::min(apart_hz + piece.rate / 2, rate / 2), middle_hz = (low_hz + high_hz) / 2;
        const int sixteenths = int(std::lround(16 * std::max(0.0, high_hz - low_hz) / piece.rate));
        if (sixteenths == 0) return;
        const Kernel &kernel = kernels_.try_emplace(sixteenths, sixteenths / 16.0).first->second;

        const long half = kernel.taps / 2, length = long(piece.n);
        const double step = piece.rate / rate, origin = (start_s - piece.start_s) * piece.rate;
        const long first = std::max(0L, long(std::ceil((-half - origin) / step)));
        const long end = std::min(long(n), long(std::ceil((length + half - origin) / step)));
        if (first >= end) return;
        const long from = long(std::floor(origin + first * step)) - half + 1;
        source_.assign(size_t((end - first) * step) + kernel.taps + 4, Sample());
        const long copy_from = std::max(from, 0L), copy_end = std::min(from + long(source_.size()), length);
        if (copy_from >= copy_end) return;
        const double down_hz = apart_hz - middle_hz;
        Sample *source = source_.data() + (copy_from - from);
        with_phasor(copy_end - copy_from, down_hz * (piece.start_s + copy_from / piece.rate),
                    down_hz / piece.rate, [&](size_t i, Sample turn) { source[i] = samples[copy_from + i] * turn; });

        const double position = (origin + first * step - (from + half - 1)) * Kernel::PHASES + 0.5;
        filtered_.resize(end - first);
        for (long i = 0; i < end - first; i++) {
            const long at = long(position + i * step * Kernel::PHASES);
            filtered_[i] = gain * kernel.at(&source_[at / Kernel::PHASES], at % Kernel::PHASES);
        }
        with_phasor(end - first, middle_hz * (start_s + first / rate), middle_hz / rate,
                    [&](size_t i, Sample turn) { out[first + i] += filtered_[i] * turn; });
    }

    std::string name_;
    double speed_;
    Noise noise_;
    Blips blips_;
    float path_gain_;
    Medium *medium_;
    size_t own_ = 0;
    int log_;
    std::map<int, Kernel> kernels_;
    std::vector<Sample> source_, filtered_;
};

} // namespace air

using air::Antenna;
