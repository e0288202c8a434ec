#include "air.h"

#include <ns3/building.h>
#include <ns3/double.h>
#include <ns3/hybrid-buildings-propagation-loss-model.h>
#include <ns3/propagation-delay-model.h>

#include <sstream>
#include <stdexcept>

#include "plan.h"

namespace {

// ns-3 knows only a grid of rooms. These are the built-in building's 6 m, moved by half a room so
// that no walk runs along a wall. A corridor thus has a wall across it every 6 m.
constexpr int kRoomsX = 9, kRoomsY = 5, kFloors = 3;
const ns3::Box kBounds(-3, 51, -3, 27, 0, kFloors * kStoreyM);
constexpr double kFrequencyHz = 2405e6;
// A frame at 0 dBm is then 14 dB under the lowest noise floor.
constexpr double kInaudibleLossDb = 125;

}  // namespace

ns3::Ptr<ns3::SpectrumChannel> BuildAir(const Propagation& propagation) {
    using namespace ns3;
    auto building = CreateObject<Building>();
    building->SetBoundaries(kBounds);
    building->SetBuildingType(Building::Office);
    building->SetNFloors(kFloors);
    building->SetNRoomsX(kRoomsX);
    building->SetNRoomsY(kRoomsY);

    auto loss = CreateObject<HybridBuildingsPropagationLossModel>();
    loss->SetAttribute("Frequency", DoubleValue(kFrequencyHz));
    loss->SetAttribute("ShadowSigmaIndoor", DoubleValue(propagation.shadowingDb));
    if (propagation.fadingM > 0) {
        auto fading = CreateObject<NakagamiPropagationLossModel>();
        for (const char* m : {"m0", "m1", "m2"}) fading->SetAttribute(m, DoubleValue(propagation.fadingM));
        loss->SetNext(fading);
    }

    auto channel = CreateObject<SingleModelSpectrumChannel>();
    channel->SetAttribute("MaxLossDb", DoubleValue(kInaudibleLossDb));
    channel->AddPropagationLossModel(loss);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    return channel;
}

void RequireIndoors(ns3::Vector place) {
    if (kBounds.IsInside(place)) return;
    std::ostringstream message;
    message << "the place " << place << " is outside the building, " << kBounds;
    throw std::runtime_error(message.str());
}
