// Finds the distance at which half of the frames cross one 802.11a link in ns-3 3.37, and prints it.
// Started by link.py. The radio is that of Formicary's physical model with its defaults.

#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/node-container.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/wifi-net-device.h>
#include <ns3/yans-wifi-helper.h>

#include <cstdio>
#include <cstdlib>

using namespace ns3;

namespace
{

constexpr int kFrames = 2000;
constexpr int kPacketBytes = 1028; // a payload of 1000 bytes with its IP and UDP headers
constexpr double kLossAtOneMetre = 46.734; // dB, in free space at 5.18 GHz

int received;

bool
Count(Ptr<NetDevice>, Ptr<const Packet>, uint16_t, const Address&)
{
    ++received;
    return true;
}

// The share of broadcasts that arrive. A shape of 0 is no fading.
double
Delivery(const std::string& mode, double shape, double metres)
{
    NodeContainer nodes(2);
    for (uint32_t i = 0; i < 2; ++i)
    {
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition(Vector(i * metres, 0, 0));
        nodes.Get(i)->AggregateObject(place);
    }
    YansWifiChannelHelper air;
    air.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    air.AddPropagationLoss("ns3::LogDistancePropagationLossModel",
                           "Exponent", DoubleValue(3),
                           "ReferenceLoss", DoubleValue(kLossAtOneMetre));
    if (shape > 0)
    {
        const DoubleValue m(shape);
        air.AddPropagationLoss("ns3::NakagamiPropagationLossModel", "m0", m, "m1", m, "m2", m);
    }
    YansWifiPhyHelper phy;
    phy.SetChannel(air.Create());
    phy.Set("TxPowerStart", DoubleValue(20));
    phy.Set("TxPowerEnd", DoubleValue(20));
    phy.SetErrorRateModel("ns3::NistErrorRateModel");
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel",
                                  "MinimumRssi", DoubleValue(-90));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211a);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "NonUnicastMode", StringValue(mode));
    const NetDeviceContainer radios = wifi.Install(phy, mac, nodes);
    radios.Get(1)->SetReceiveCallback(MakeCallback(Count));

    received = 0;
    for (int frame = 0; frame < kFrames; ++frame)
    {
        Simulator::Schedule(MilliSeconds(5 * frame), [sender = radios.Get(0)] {
            sender->Send(Create<Packet>(kPacketBytes), sender->GetBroadcast(), 0x0800);
        });
    }
    Simulator::Run();
    Simulator::Destroy();
    return static_cast<double>(received) / kFrames;
}

} // namespace

// Arguments: ns-3's name of the rate, and Nakagami's m.
int
main(int, char** argv)
{
    double near = 1, far = 257;
    for (int step = 0; step < 10; ++step)
    {
        const double middle = (near + far) / 2;
        (Delivery(argv[1], std::atof(argv[2]), middle) > 0.5 ? near : far) = middle;
    }
    std::printf("%.1f\n", (near + far) / 2);
}
