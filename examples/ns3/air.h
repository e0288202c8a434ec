// ns-3's building, and the channel through it.
#pragma once

#include <ns3/single-model-spectrum-channel.h>

// The defaults are ns-3's own.
struct Propagation {
    double shadowingDb = 8;
    double noiseFigureDb = 0;
    // Nakagami's m; 0 for no fading.
    double fadingM = 0;
};

constexpr uint32_t kChannelNumber = 11;

ns3::Ptr<ns3::SpectrumChannel> BuildAir(const Propagation& propagation);
// Throws unless the place is in the building.
void RequireIndoors(ns3::Vector place);
