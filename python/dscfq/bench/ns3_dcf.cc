// The simulator's peer: saturated 802.11a senders and a sink in ns-3, with RTS/CTS and the paper's timing.
// `ns3_dcf --help` lists the options. It prints "rate SENDER MBPS" for each DATA frame after a step in SNR,
// and last the air seconds, the CPU seconds and the bytes delivered, all counted from the end of the warm-up.

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

#include <cstdio>
#include <ctime>
#include <string>

namespace {

using namespace ns3;

constexpr uint32_t kLlcBytes = 8;  // the device adds LLC/SNAP
constexpr uint16_t kEtherType = 0x88b5;
const char* const kControlMode = "OfdmRate6Mbps";
// The noise is raised, so that no fixed threshold in dBm hides a weak frame and the SNR alone decides.
constexpr double kThermalDbm = -100.97, kNoiseDbm = -70;

struct Options {
  uint32_t senders = 3, minBytes = 2016, maxBytes = 2016, packets = 0, mbps = 12;
  double snrDb = 60, stepDb = 0, warmUpS = 0.1, durationS = 1e5;

  void Parse(int argc, char** argv) {
    CommandLine line;
    line.AddValue("senders", "how many", senders);
    line.AddValue("min_bytes", "of a packet", minBytes);
    line.AddValue("max_bytes", "of a packet", maxBytes);
    line.AddValue("mbps", "the data rate, or 0 for Minstrel", mbps);
    line.AddValue("snr_db", "of every link", snrDb);
    line.AddValue("step_db", "added to the SNR when the warm-up ends", stepDb);
    line.AddValue("warm_up_s", "air time that is not counted", warmUpS);
    line.AddValue("duration_s", "stop after so much air time", durationS);
    line.AddValue("packets", "or after so many deliveries", packets);
    line.Parse(argc, argv);
  }
};

struct Sink {
  long wanted, packets = 0, bytes = 0;
  bool counting = false;

  bool Receive(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&) {
    if (counting) {
      bytes += packet->GetSize() + kLlcBytes;
      if (++packets == wanted) Simulator::Stop();
    }
    return true;
  }
};

// Replaces each packet as it leaves, so that no time goes into a source that overfills the queue.
struct Sender {
  Ptr<WifiNetDevice> device;
  Address sink;
  Ptr<UniformRandomVariable> random;
  const Options* options;

  void Offer() {
    const uint32_t bytes = random->GetInteger(options->minBytes, options->maxBytes);
    device->Send(Create<Packet>(bytes - kLlcBytes), sink, kEtherType);
  }
  void Acked(Ptr<const WifiMpdu>) { Simulator::ScheduleNow(&Sender::Offer, this); }
  void Dropped(WifiMacDropReason, Ptr<const WifiMpdu> mpdu) { Acked(mpdu); }
  void PrintRate(WifiConstPsduMap psdus, WifiTxVector vector, double) {
    if (psdus.begin()->second->GetHeader(0).IsData()) {
      std::printf("rate %u %.0f\n", device->GetNode()->GetId(), vector.GetMode().GetDataRate(20) / 1e6);
    }
  }
};

NetDeviceContainer BuildNetwork(const Options& options, Ptr<FixedRssLossModel> level) {
  NodeContainer nodes(options.senders + 1);
  MobilityHelper().Install(nodes);  // all in one place and equally loud, so that no frame survives a collision

  Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Hours(24)));
  Config::SetDefault("ns3::WifiRemoteStationManager::RtsCtsThreshold", UintegerValue(0));
  WifiHelper wifi;
  wifi.SetStandard(WIFI_STANDARD_80211a);
  if (options.mbps) {
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "ControlMode", StringValue(kControlMode),
                                 "DataMode", StringValue("OfdmRate" + std::to_string(options.mbps) + "Mbps"));
  } else {
    wifi.SetRemoteStationManager("ns3::MinstrelWifiManager");
  }
  const auto channel = CreateObject<YansWifiChannel>();
  channel->SetPropagationLossModel(level);
  channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
  YansWifiPhyHelper radio;
  radio.SetChannel(channel);
  radio.Set("RxNoiseFigure", DoubleValue(kNoiseDbm - kThermalDbm));
  WifiMacHelper adHoc;
  adHoc.SetType("ns3::AdhocWifiMac");
  return wifi.Install(radio, adHoc, nodes);
}

// A first frame from a stranger would make 12 Mb/s a basic rate, and the ACKs would then use it.
void Introduce(Ptr<WifiNetDevice> device, Ptr<WifiNetDevice> other) {
  const auto stations = device->GetRemoteStationManager();
  const auto address = other->GetMac()->GetAddress();
  stations->AddBasicMode(WifiMode(kControlMode));
  for (const WifiMode& mode : device->GetPhy()->GetModeList()) {
    stations->AddSupportedMode(address, mode);
  }
  stations->RecordDisassociated(address);
}

}  // namespace

int main(int argc, char** argv) {
  Options options;
  options.Parse(argc, argv);
  std::vector<Sender> senders(options.senders);
  Sink sink{options.packets};

  const auto level = CreateObject<FixedRssLossModel>();
  level->SetRss(kNoiseDbm + options.snrDb);
  const NetDeviceContainer devices = BuildNetwork(options, level);
  const auto receiver = DynamicCast<WifiNetDevice>(devices.Get(senders.size()));
  receiver->SetReceiveCallback(MakeCallback(&Sink::Receive, &sink));
  receiver->GetPhy()->SetSifs(MicroSeconds(10));

  for (uint32_t index = 0; index < senders.size(); ++index) {
    Sender* sender = &senders[index];
    *sender = {DynamicCast<WifiNetDevice>(devices.Get(index)), receiver->GetAddress(),
               CreateObject<UniformRandomVariable>(), &options};
    sender->device->GetPhy()->SetSifs(MicroSeconds(10));
    Introduce(sender->device, receiver);
    Introduce(receiver, sender->device);
    const auto mac = sender->device->GetMac();
    mac->TraceConnectWithoutContext("AckedMpdu", MakeCallback(&Sender::Acked, sender));
    mac->TraceConnectWithoutContext("DroppedMpdu", MakeCallback(&Sender::Dropped, sender));
    for (int queued = 0; queued < 2; ++queued) {
      Simulator::ScheduleWithContext(index, MilliSeconds(1), &Sender::Offer, sender);
    }
  }
  Simulator::Stop(Seconds(options.warmUpS));
  Simulator::Run();

  if (options.stepDb) {
    level->SetRss(kNoiseDbm + options.snrDb + options.stepDb);
    for (Sender& sender : senders) {
      sender.device->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin",
                                                          MakeCallback(&Sender::PrintRate, &sender));
    }
  }
  sink.counting = true;
  const std::clock_t cpuStart = std::clock();
  Simulator::Stop(Seconds(options.durationS));
  Simulator::Run();
  std::printf("%.9f %.6f %ld\n", Simulator::Now().GetSeconds() - options.warmUpS,
              static_cast<double>(std::clock() - cpuStart) / CLOCKS_PER_SEC, sink.bytes);
  Simulator::Destroy();
}
