// ns-3's RIP on a given network, for against_ns3.py. Router N has the stub subnet 10.0.N.0/24.
//
// Input: ROUTERS SECONDS SPLIT_HORIZON, and then a line for each link: its two routers (from 0),
// its cost, when it fails and when it is restored (0 for never). Prints the final routing tables.
#include <iostream>
#include <string>

#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/network-module.h"
#include "ns3/point-to-point-module.h"

namespace {

void SetLink(ns3::Ipv4InterfaceContainer link, bool isUp) {
  for (auto end = link.Begin(); end != link.End(); ++end) {
    isUp ? end->first->SetUp(end->second) : end->first->SetDown(end->second);
  }
}

void AddStubs(const ns3::NodeContainer& routers) {
  ns3::Ipv4AddressHelper stubs("10.0.0.0", "255.255.255.0");
  for (auto router = routers.Begin(); router != routers.End(); ++router) {
    stubs.Assign(ns3::SimpleNetDeviceHelper().Install(*router));
    stubs.NewNetwork();
  }
}

void ConnectFromInput(const ns3::NodeContainer& routers) {
  ns3::PointToPointHelper cable;
  cable.SetDeviceAttribute("DataRate", ns3::StringValue("1Gbps"));
  cable.SetChannelAttribute("Delay", ns3::StringValue("1ms"));
  ns3::Ipv4AddressHelper subnets("172.16.0.0", "255.255.255.252");
  unsigned one = 0, other = 0, cost = 0;
  double failsAt = 0, restoredAt = 0;
  while (std::cin >> one >> other >> cost >> failsAt >> restoredAt) {
    const auto link = subnets.Assign(cable.Install(routers.Get(one), routers.Get(other)));
    subnets.NewNetwork();
    for (auto end = link.Begin(); end != link.End(); ++end) {
      end->first->GetObject<ns3::Rip>()->SetInterfaceMetric(end->second, cost);
    }
    if (failsAt) ns3::Simulator::Schedule(ns3::Seconds(failsAt), &SetLink, link, false);
    if (restoredAt) ns3::Simulator::Schedule(ns3::Seconds(restoredAt), &SetLink, link, true);
  }
}

}  // namespace

int main() {
  unsigned count = 0;
  double seconds = 0;
  std::string splitHorizon;
  if (!(std::cin >> count >> seconds >> splitHorizon)) return 2;
  ns3::Config::SetDefault("ns3::Rip::SplitHorizon", ns3::StringValue(splitHorizon));
  ns3::NodeContainer routers;
  routers.Create(count);
  ns3::InternetStackHelper internet;
  internet.SetRoutingHelper(ns3::RipHelper());
  internet.SetIpv6StackInstall(false);
  internet.Install(routers);
  AddStubs(routers);
  ConnectFromInput(routers);

  ns3::Simulator::Stop(ns3::Seconds(seconds));
  ns3::Simulator::Run();
  for (auto router = routers.Begin(); router != routers.End(); ++router) {
    (*router)->GetObject<ns3::Rip>()->PrintRoutingTable(
        ns3::Create<ns3::OutputStreamWrapper>(&std::cout));
  }
}
