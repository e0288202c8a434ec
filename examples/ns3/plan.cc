#include "plan.h"

#include <sstream>
#include <stdexcept>

namespace {

constexpr double kPaceMPerS = 1.4;
constexpr double kLongestWalkS = 4 * 3600;

bool ReadBelt(std::istream& line, ns3::Vector& belt) {
    double floor = 0;
    line >> belt.x >> belt.y >> floor;
    belt.z = floor * kStoreyM + kBeltM;
    return !line.fail() && floor >= 0;
}

void Extend(std::vector<ns3::Waypoint>& waypoints, ns3::Vector place, double waitS) {
    if (waypoints.empty()) waypoints.emplace_back(ns3::Seconds(0), place);
    for (double seconds : {ns3::CalculateDistance(waypoints.back().position, place) / kPaceMPerS, waitS}) {
        if (waypoints.back().time.GetSeconds() + seconds > kLongestWalkS) throw std::runtime_error("a walk is over four hours");
        // ns-3 refuses two waypoints at one time.
        if (seconds > 1e-6) waypoints.emplace_back(waypoints.back().time + ns3::Seconds(seconds), place);
    }
}

}  // namespace

Plan Plan::Read(std::istream& input) {
    Plan plan;
    std::string text;
    for (int number = 1; std::getline(input, text); number++) {
        std::istringstream line(text);
        std::string word;
        ns3::Vector place;
        unsigned crumbs = 0;
        double waitS = 0;
        if (!(line >> word)) continue;
        if (word == "base" && ReadBelt(line, place)) {
            plan.bases.push_back(place);
        } else if (word == "responder" && line >> crumbs && crumbs <= UINT8_MAX) {
            plan.walks.push_back({static_cast<uint8_t>(crumbs), {}});
        } else if (word == "to" && !plan.walks.empty() && ReadBelt(line, place) && line >> waitS && waitS >= 0) {
            Extend(plan.walks.back().waypoints, place, waitS);
        } else {
            throw std::runtime_error("line " + std::to_string(number) + " of the plan is not understood: " + text);
        }
    }
    for (const Walk& walk : plan.walks) {
        if (walk.waypoints.empty()) throw std::runtime_error("a responder has no place to start");
    }
    if (plan.bases.empty() || plan.Duration() < ns3::Seconds(1)) {
        throw std::runtime_error("the plan needs a base, and a walk of at least a second");
    }
    return plan;
}

ns3::Time Plan::Duration() const {
    ns3::Time longest;
    for (const Walk& walk : walks) longest = std::max(longest, walk.waypoints.back().time);
    return longest;
}
