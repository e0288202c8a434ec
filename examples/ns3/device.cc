#include "device.h"

#include <ns3/simulator.h>

#include <stdexcept>

using namespace ns3;

namespace {

// For simulation alone.
constexpr uint8_t kKey[RN_NETWORK_KEY_LEN] = {'s', 'i', 'm', 'u', 'l', 'a', 't', 'e', 'd'};
// These two are as in our own simulator.
constexpr uint64_t kDropMs = 400;
constexpr uint8_t kVitals[6] = {};

template <typename T>
RnStats StatsOf(RnStatus (*read)(const T*, RnStats*), const T& node) {
    RnStats stats;
    Require(read(&node, &stats));
    return stats;
}

}  // namespace

RnStatus Require(RnStatus status) {
    if (status < 0) throw std::runtime_error(rn_status_message(status));
    return status;
}

Device::Device(uint16_t id, Ptr<MobilityModel> mobility, const Surroundings& surroundings)
    : m_surroundings(surroundings),
      m_mobility(mobility),
      m_id(id),
      m_clockZero(Simulator::Now() - MicroSeconds(surroundings.random->GetInteger(0, 999))),
      m_radio(surroundings.channel, mobility, surroundings.noiseFigureDb, [this] { WakeIn(Time()); }) {
    WakeIn(MicroSeconds(surroundings.random->GetInteger(1, 5000)));
}

RnSetup Device::Setup() {
    const auto load = [](void* stored, uint32_t* counter) { return *counter = *static_cast<uint32_t*>(stored), 0; };
    const auto store = [](void* stored, uint32_t counter) { return *static_cast<uint32_t*>(stored) = counter, 0; };
    const auto draw = [](void* random) {
        return static_cast<uint32_t>(static_cast<UniformRandomVariable*>(random)->GetValue(0, UINT32_MAX));
    };
    return {m_id, kKey, sizeof kKey, m_radio.Callbacks(), {&m_counter, load, store}, {PeekPointer(m_surroundings.random), draw}};
}

uint64_t Device::NowMs() const {
    return static_cast<uint64_t>((Simulator::Now() - m_clockZero).GetMicroSeconds() / 1000);
}

void Device::WakeIn(Time delay) {
    m_wake.Cancel();
    m_wake = Simulator::Schedule(delay, &Device::Serve, this);
}

void Device::Serve() {
    if (m_isDestroyed) return;
    for (RnEvent event; Require(Poll(event)) == RN_STATUS_OK;) m_surroundings.onEvent(m_id, event);
    if (uint64_t atMs; Require(PollTimeout(atMs)) == RN_STATUS_OK) {
        WakeIn(m_clockZero + MilliSeconds(std::max(atMs, NowMs() + 1)) - Simulator::Now());
    }
}

Base::Base(uint16_t id, Ptr<MobilityModel> mobility, const Surroundings& surroundings) : Device(id, mobility, surroundings) {
    const RnSetup setup = Setup();
    Require(rn_base_init(&m_node, sizeof m_node, &surroundings.config, &setup));
}

RnStats Base::Stats() const {
    return StatsOf(rn_base_stats, m_node);
}

Crumb::Crumb(uint16_t id, Ptr<MobilityModel> mobility, const Surroundings& surroundings) : Device(id, mobility, surroundings) {
    const RnSetup setup = Setup();
    Require(rn_crumb_init(&m_node, sizeof m_node, &surroundings.config, &setup));
}

RnStats Crumb::Stats() const {
    return StatsOf(rn_crumb_stats, m_node);
}

Wearer::Wearer(uint16_t id, Ptr<MobilityModel> mobility, const Surroundings& surroundings, uint8_t crumbs)
    : Device(id, mobility, surroundings), m_crumbs(crumbs) {
    const RnSetup setup = Setup();
    const RnDispenser dispenser = {
        this,
        [](void* wearer, uint64_t nowMs) { return static_cast<Wearer*>(wearer)->StartDrop(nowMs); },
        [](void* wearer, uint64_t nowMs, uint64_t* atMs) { return static_cast<Wearer*>(wearer)->PollDrop(nowMs, *atMs); },
        [](void* wearer) { return static_cast<Wearer*>(wearer)->m_crumbs; },
    };
    Require(rn_wearer_init(&m_node, sizeof m_node, &surroundings.config, &setup, &dispenser));
}

RnStats Wearer::Stats() const {
    return StatsOf(rn_wearer_stats, m_node);
}

uint16_t Wearer::SendVitals() {
    uint16_t sequence;
    Require(rn_wearer_send_vitals(&m_node, NowMs(), kVitals, sizeof kVitals, &sequence));
    WakeIn(Time());
    return sequence;
}

int Wearer::StartDrop(uint64_t nowMs) {
    m_fallenMs = m_fallenMs.value_or(nowMs + kDropMs);
    return 0;
}

int Wearer::PollDrop(uint64_t nowMs, uint64_t& pollAtMs) {
    if (!m_fallenMs) return RN_DROP_PROGRESS_IDLE;
    pollAtMs = *m_fallenMs;
    if (nowMs < *m_fallenMs) return RN_DROP_PROGRESS_BUSY;
    m_fallenMs.reset();
    if (m_crumbs == 0) return RN_DROP_PROGRESS_EMPTY;
    m_crumbs--;
    // Later, as an exception must not pass through the library.
    Simulator::ScheduleNow([this] { m_surroundings.onCrumbFell(m_mobility->GetPosition()); });
    return RN_DROP_PROGRESS_DROPPED;
}
