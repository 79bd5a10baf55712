// A SoapySDR device that is as awkward as a USRP, for the real gr-uhd blocks through uhd-soapysdr.
//
// Device arguments, after type=soapy,driver=standin_usrp:
//   name=usrp               its antenna on the medium; blocks that give one name share the device
//   ppm=0                   error of the oscillator behind its clock, rates and frequencies
//   clock_s=1000.25         what its clock reads when it is opened
//   master_clock_rate=100e6 a rate is granted as this over the nearest integer from 1 to 512
//   spp=2040                most samples in a packet; the stream argument spp can ask for fewer
//   latency_ms=0.1          from host to device, and again from device to host
//   jitter_ms=0             up to this much more, each way, drawn evenly
//   buffer_ms=200           each way. A reader further behind gets an overflow; a writer ahead waits
//   late_rate=0             share of timed bursts that are dropped whole as late, however early
//   overflow_every_s=0      an overflow this often, if not 0 ...
//   overflow_ms=5           ... which loses this much
//   leak_db=-10             from its own transmitter to its receiver; a peer arrives at -20
//   settle_us=20            gain and phase are wrong for this long after each switch-on
//   pipeline_samples=80     a sample is received this much after the time it was sent for
//   spur_db=-45             a carrier at each LO, in dBFS, unless an LO offset takes it out of band
//   vanish_s=0              unplugged this long after it starts to receive, if not 0 ...
//   vanish=silent           ... whereupon streams time out, or with vanish=throw fail; clock reads fail
//   seed=0                  of jitter and late_rate, with the name
//
// A late packet is dropped with a time error, and the burst's timely tail still goes out, unless the
// stream argument is underflow_policy=next_burst. Both converters clip at 1. The transmitter has unit
// gain at 0 dB and the receiver at 20 dB, where the converter's noise is 6 dB under the medium's.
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
        return way == SOAPY_SDR_TX ? Range(0, 89.75, 0.25) : Range(0, 76, 1);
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
        (stage == "RF" ? chain.lo_hz : chain.shift_hz) = within(getFrequencyRange(way, 0, stage)[0], hz);
    }
    double getFrequency(int way, size_t, const std::string &stage) const override {
        return stage == "RF" ? board_.chains[way].lo_hz : board_.chains[way].shift_hz;
    }

    RangeList getBandwidthRange(int, size_t) const override { return {Range(200e3, 56e6)}; }
    void setBandwidth(int way, size_t, double hz) override { bandwidths_hz_[way] = hz; }
    double getBandwidth(int way, size_t) const override { return bandwidths_hz_[way]; }

    double getMasterClockRate() const override { return board_.master_hz; }
    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (int divisor = 512; divisor; divisor--) rates.push_back(board_.master_hz / divisor);
        return rates;
    }
    void setSampleRate(int way, size_t, double rate) override {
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
        transmitter_.drops_whole_bursts = text(args, "underflow_policy", "") == "next_burst";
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
    return {{{"type", "soapy"}, {"name", text(args, "name", "usrp")}}};
}

Registry registry("standin_usrp", find, [](const Kwargs &args) -> Device * { return new Usrp(args); },
                  SOAPY_SDR_ABI_VERSION);

} // namespace
