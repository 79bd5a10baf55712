// A SoapySDR device that is as awkward as a USRP, for the real gr-uhd blocks through uhd-soapysdr.
//
// Device arguments, after type=soapy,driver=standin_usrp:
//   name=usrp               its antenna on the medium; blocks that give one name share the device
//   model=b210              or n210 or x310; usrp_board.hpp has their defaults for what follows
//   ppm=0                   error of the oscillator behind its clock, rates and frequencies
//   clock_s=1000.25         what its clock reads when it is opened
//   claim_ms=30             a B210's discovery takes this long, and meanwhile no other program finds one
//   open_ms=300             opening it takes this long
//   master_clock_rate       a rate is granted as this over the nearest integer from 1 to 512
//   spp                     most samples in a packet; the stream argument spp can ask for fewer
//   num_recv_frames         a reader more packets behind than this gets an overflow
//   num_send_frames         a writer more packets ahead than this waits
//   latency_ms=0.1          from host to device, and again from device to host
//   jitter_ms=0             up to this much more, each way, drawn evenly
//   late_rate=0             share of timed bursts that are dropped whole as late, however early
//   overflow_every_s=0      an overflow this often, if not 0 ...
//   overflow_ms=5           ... which loses this much
//   amplifier_db=0          an amplifier after the transmitter
//   leak_db=-10             from its own transmitter to its receiver; a peer arrives at -20
//   settle_us=300           gain and phase are wrong for this long after each switch-on
//   pipeline_samples=80     a sample is received this much after the time it was sent for
//   spur_db=-45             a carrier at each LO, in dBFS, unless an LO offset takes it out of band
//   calibration_db=20       the receiver is this much too quiet for its first 0.4 ms, and for 10 ms
//                           when the sink starts
//   dip_db=6                and this much for 0.3 ms after each of its own bursts
//   drift_db=1.5            its gain wanders this far either way
//   vanish_s=0              unplugged this long after it starts to receive, if not 0 ...
//   vanish=silent           ... whereupon streams time out, or with vanish=throw fail; clock reads fail
//   seed=0                  of jitter and late_rate, with the name
//
// A late packet is dropped with a time error, and the burst's timely tail still goes out, unless the
// stream argument is underflow_policy=next_burst, which an X310 ignores. The last 24 samples of a burst
// stay in the transmitter's filters. Both converters clip at 1. A B210's transmitter has unit gain at 70 dB,
// the others' at 12. The receiver has it at 20 dB, where the converter's noise is 6 dB under the medium's.
// A B210 is not found unless $UHD_IMAGES_DIR holds usrp_b200_fw.hex.
// It notes open, close, tx_on, tx_off (only at an end of burst), late, underflow, overflow,
// tx_clipped and vanished. When it stops receiving, it logs the CPU time that its stream calls took.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include "usrp_streams.hpp"

namespace {

using namespace SoapySDR;

// Adds the CPU time that this thread spends in a scope to a total.
struct Meter {
    std::atomic<long long> &total_ns;
    const double began_s = air::now_s(CLOCK_THREAD_CPUTIME_ID);
    ~Meter() { total_ns += std::llround(1e9 * (air::now_s(CLOCK_THREAD_CPUTIME_ID) - began_s)); }
};

class Usrp : public Device {
  public:
    explicit Usrp(const Kwargs &args) : board_(args), receiver_(board_), transmitter_(board_) {
        sleep_ms(board_.arg("open_ms", 300));
        board_.antenna.note("open");
    }
    ~Usrp() { board_.antenna.note("close"); }

    std::string getDriverKey() const override { return "standin_usrp"; }
    std::string getHardwareKey() const override { return "Stand-in USRP"; }
    size_t getNumChannels(int) const override { return 1; }

    std::vector<std::string> listAntennas(int way, size_t) const override {
        if (way == SOAPY_SDR_TX) return {"TX/RX"};
        return {"TX/RX", "RX2"};
    }
    void setAntenna(int way, size_t, const std::string &name) override {
        ports_[way] = one_of(listAntennas(way, 0), name);
    }
    std::string getAntenna(int way, size_t) const override { return ports_[way]; }

    std::vector<std::string> listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string &name) override { clock_source_ = one_of(listClockSources(), name); }
    std::string getClockSource() const override { return clock_source_; }

    std::vector<std::string> listSensors() const override { return {"ref_locked"}; }
    std::vector<std::string> listSensors(int, size_t) const override { return {"lo_locked"}; }
    ArgInfo getSensorInfo(const std::string &key) const override {
        ArgInfo info;
        info.key = info.name = key, info.type = ArgInfo::BOOL;
        return info;
    }
    ArgInfo getSensorInfo(int, size_t, const std::string &key) const override { return getSensorInfo(key); }
    std::string readSensor(const std::string &) const override { return "true"; }
    std::string readSensor(int, size_t, const std::string &) const override { return "true"; }

    std::vector<std::string> listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int way, size_t, const std::string &) const override {
        return way == SOAPY_SDR_TX ? Range(0, board_.model.most_tx_db, 0.25) : Range(0, board_.model.most_rx_db, 1);
    }
    void setGain(int way, size_t, const std::string &name, double db) override {
        board_.chains[way].gain_db = within(getGainRange(way, 0, name), db);
    }
    double getGain(int way, size_t, const std::string &) const override { return board_.chains[way].gain_db; }

    std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t, const std::string &stage) const override {
        return {stage == "RF" ? Range(70e6, 6e9) : Range(-board_.master_hz / 2, board_.master_hz / 2)};
    }
    void setFrequency(int way, size_t, const std::string &stage, double hz, const Kwargs &) override {
        Chain &chain = board_.chains[way];
        if (stage == "RF") chain.lo_hz = within(getFrequencyRange(way, 0, stage)[0], hz);
        else chain.shift_hz = std::remainder(hz, board_.master_hz);
    }
    double getFrequency(int way, size_t, const std::string &stage) const override {
        return stage == "RF" ? board_.chains[way].lo_hz : board_.chains[way].shift_hz;
    }

    bool hasDCOffsetMode(int way, size_t) const override { return way == SOAPY_SDR_RX; }
    void setDCOffsetMode(int, size_t, bool automatic) override { board_.removes_dc = automatic; }
    bool getDCOffsetMode(int, size_t) const override { return board_.removes_dc; }

    RangeList getBandwidthRange(int, size_t) const override { return {Range(200e3, board_.model.bandwidth_hz)}; }
    void setBandwidth(int way, size_t, double hz) override { bandwidths_hz_[way] = hz; }
    double getBandwidth(int way, size_t) const override { return bandwidths_hz_[way]; }

    double getMasterClockRate() const override { return board_.master_hz; }
    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (int divisor = 512; divisor; divisor--) rates.push_back(board_.master_hz / divisor);
        return rates;
    }
    void setSampleRate(int way, size_t, double rate) override {
        if (!board_.fixed_master_hz) { // the most that a power of two allows, except that 2 is not used
            const double multiple = std::exp2(std::floor(std::log2(61.44e6 / rate)));
            board_.master_hz = std::min(61.44e6, rate * (multiple > 2 ? multiple : 1));
        }
        board_.chains[way].rate = board_.master_hz / std::clamp(std::round(board_.master_hz / rate), 1.0, 512.0);
    }
    double getSampleRate(int way, size_t) const override { return board_.chains[way].rate; }

    bool hasHardwareTime(const std::string &) const override { return true; }
    long long getHardwareTime(const std::string &what) const override {
        if (board_.is_gone()) throw std::runtime_error("the device does not answer");
        sleep_until(air::now_s() + board_.latency_s);
        const long long ns = board_.clock_ns(air::now_s());
        sleep_until(air::now_s() + board_.latency_s);
        return what == "PPS" ? ns - ns % 1000000000 : ns;
    }
    void setHardwareTime(long long ns, const std::string &what) override {
        if (what != "CMD") board_.set_clock(ns * 1e-9, air::now_s() + board_.latency_s);
    }

    Stream *setupStream(int way, const std::string &format, const std::vector<size_t> &,
                        const Kwargs &args) override {
        one_of({"CF32"}, format);
        board_.chains[way].spp = size_t(std::clamp(number(args, "spp", board_.spp), 1.0, board_.spp));
        if (way == SOAPY_SDR_RX) return (Stream *)&receiver_;
        transmitter_.drops_whole_bursts =
            board_.model.obeys_next_burst && text(args, "underflow_policy", "") == "next_burst";
        board_.calibrates_s = air::now_s();
        return (Stream *)&transmitter_;
    }
    size_t getStreamMTU(Stream *stream) const override {
        return board_.chains[receives(stream) ? SOAPY_SDR_RX : SOAPY_SDR_TX].spp;
    }
    int activateStream(Stream *stream, int flags, long long ns, size_t count) override {
        if (!receives(stream)) return 0;
        began_s_ = air::now_s(), process_s_ = air::now_s(CLOCK_PROCESS_CPUTIME_ID), own_ns_ = 0;
        receiver_.start(flags & SOAPY_SDR_HAS_TIME ? board_.medium_s(ns) : 0, count);
        return 0;
    }
    // For the transmitter, this is how the bridge passes on an end of burst that has no samples.
    int deactivateStream(Stream *stream, int, long long) override {
        receives(stream) ? receiver_.stop() : transmitter_.end_burst();
        if (receives(stream) && began_s_)
            board_.antenna.account(air::now_s() - std::exchange(began_s_, 0),
                                   air::now_s(CLOCK_PROCESS_CPUTIME_ID) - process_s_, own_ns_ * 1e-9);
        return 0;
    }
    int readStream(Stream *, void *const *buffers, size_t n, int &flags, long long &ns, long timeout_us) override {
        const Meter meter{own_ns_};
        return receiver_.read((Sample *)buffers[0], n, flags, ns, air::now_s() + timeout_us * 1e-6);
    }
    int writeStream(Stream *, const void *const *buffers, size_t n, int &flags, long long ns,
                    long timeout_us) override {
        const Meter meter{own_ns_};
        return transmitter_.write((const Sample *)buffers[0], n, flags, ns, air::now_s() + timeout_us * 1e-6);
    }
    int readStreamStatus(Stream *, size_t &channels, int &flags, long long &ns, long timeout_us) override {
        channels = 1;
        const Meter meter{own_ns_};
        return transmitter_.status(flags, ns, air::now_s() + timeout_us * 1e-6);
    }

  private:
    bool receives(Stream *stream) const { return stream == (Stream *)&receiver_; }
    static double within(const Range &range, double x) { return std::clamp(x, range.minimum(), range.maximum()); }
    static std::string one_of(const std::vector<std::string> &names, const std::string &name) {
        if (!std::count(names.begin(), names.end(), name)) throw std::runtime_error("invalid choice: " + name);
        return name;
    }

    mutable Board board_;
    Receiver receiver_;
    Transmitter transmitter_;
    std::string ports_[2] = {"TX/RX", "RX2"}, clock_source_ = "internal";
    double began_s_ = 0, process_s_ = 0;
    std::atomic<long long> own_ns_{0};
    double bandwidths_hz_[2] = {56e6, 56e6};
};

KwargsList find(const Kwargs &args) {
    if (text(args, "driver", "") != "standin_usrp") return {};
    const Model &model = model_of(args);
    const char *images = std::getenv("UHD_IMAGES_DIR");
    const bool has_firmware = images && access((images + std::string("/usrp_b200_fw.hex")).c_str(), F_OK) == 0;
    if (model.usb && !(has_firmware && claim_devices("usrp", number(args, "claim_ms", 30)))) return {};
    return {{{"type", "soapy"}, {"name", text(args, "name", "usrp")}, {"product", model.product}}};
}

Registry registry("standin_usrp", find, [](const Kwargs &args) -> Device * { return new Usrp(args); },
                  SOAPY_SDR_ABI_VERSION);

} // namespace
