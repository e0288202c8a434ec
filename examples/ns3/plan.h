// Where the base stations stand and the responders walk.
#pragma once

#include <ns3/waypoint.h>

#include <istream>
#include <vector>

constexpr double kStoreyM = 3.5;
constexpr double kBeltM = 1.0;

struct Walk {
    uint8_t crumbs;
    std::vector<ns3::Waypoint> waypoints;
};

struct Plan {
    std::vector<ns3::Vector> bases;
    std::vector<Walk> walks;

    // Reads lines of `base X Y FLOOR`, `responder CRUMBS` and `to X Y FLOOR WAIT_S`.
    static Plan Read(std::istream& input);
    ns3::Time Duration() const;
};
