// A base, eight hose couplings and a responder, 6 m apart: most couplings go to sleep.
#include "check.h"
#include "port.h"

enum { NODES = 10, RESPONDER = NODES - 1, SPACING_CM = 600 };

static const uint8_t key[RN_RELAY_KEY_LEN] = {4, 5, 6};
static RnRelayNode nodes[NODES];
static bool is_routing[NODES], is_on[NODES], is_told_connected[NODES];

static void follow_events(int id) {
    RnRelayEvent event;
    while (rn_relay_node_poll_event(&nodes[id], &event) == RN_STATUS_OK) {
        switch (event) {
        case RN_RELAY_EVENT_RADIO_ON: is_on[id] = true; break;
        case RN_RELAY_EVENT_RADIO_OFF: is_on[id] = false; break;
        case RN_RELAY_EVENT_START_ROUTING: is_routing[id] = true; break;
        case RN_RELAY_EVENT_STOP_ROUTING: is_routing[id] = false; break;
        case RN_RELAY_EVENT_CONNECTED: is_told_connected[id] = true; break;
        case RN_RELAY_EVENT_DISCONNECTED: is_told_connected[id] = false; break;
        default: CHECK(false);
        }
    }
}

static void serve(int from, uint64_t now_ms) {
    uint8_t frame[RN_RELAY_MAX_FRAME_LEN];
    size_t len;
    OK(rn_relay_node_handle_timeout(&nodes[from], now_ms));
    RETURNS(SHORT, rn_relay_node_poll_transmit(&nodes[from], now_ms, frame, sizeof frame - 1, &len));
    RnStatus status = rn_relay_node_poll_transmit(&nodes[from], now_ms, frame, sizeof frame, &len);
    follow_events(from);
    if (status == RN_STATUS_NONE) return;
    OK(status);
    note(frame, len);
    for (int to = 0; to < NODES; to++) {
        int8_t rssi_dbm = (int8_t)board_level_dbm(abs(to - from) * SPACING_CM);
        if (to != from && is_on[to] && rssi_dbm > -92) {
            status = rn_relay_node_handle_frame(&nodes[to], now_ms, frame, len, rssi_dbm);
            CHECK(status == RN_STATUS_OK || status == RN_STATUS_REPLAYED);
        }
    }
    frame[len - 1] ^= 1;
    RETURNS(UNAUTHENTICATED, rn_relay_node_handle_frame(&nodes[0], now_ms, frame, len, -60));
    RETURNS(MALFORMED, rn_relay_node_handle_frame(&nodes[0], now_ms, frame, 3, -60));
}

int main(void) {
    RnRelayConfig config;
    RnRelaySetup setup = {.key = key, .key_len = sizeof key, .rng = port_rng()};
    OK(rn_relay_config_published(&config));
    CHECK(config.min_rssi_dbm == -86 && config.listen_period_ms == 30000);
    config.listen_window_ms = 1;
    RETURNS(WINDOW, rn_relay_node_init(nodes, sizeof *nodes, 0, &config, &setup));

    OK(rn_relay_config_default(&config));
    for (uint16_t id = 0; id < NODES; id++) {
        setup.id = id;
        setup.role = id == 0 ? RN_RELAY_ROLE_BASE : id == RESPONDER ? RN_RELAY_ROLE_RESPONDER : RN_RELAY_ROLE_COUPLING;
        OK(rn_relay_node_init(&nodes[id], sizeof *nodes, 0, &config, &setup));
        OK(rn_relay_node_set_battery_percent(&nodes[id], 90));
    }
    for (uint64_t now_ms = 0; now_ms < 100000; now_ms += 5) {
        for (int id = 0; id < NODES; id++) serve(id, now_ms);
    }

    int active = 0;
    for (int id = 0; id < NODES; id++) {
        bool is_active, is_listening, is_connected;
        follow_events(id);
        OK(rn_relay_node_is_active(&nodes[id], &is_active));
        OK(rn_relay_node_is_listening(&nodes[id], &is_listening));
        OK(rn_relay_node_is_connected(&nodes[id], &is_connected));
        CHECK(is_active == is_routing[id] && is_listening == is_on[id] && is_connected == is_told_connected[id]);
        active += is_active && id != 0 && id != RESPONDER;
    }
    CHECK(is_told_connected[RESPONDER] && active >= 1 && active <= 3);

    uint16_t parent;
    uint64_t at_ms;
    RnRelayStats stats;
    OK(rn_relay_node_parent(&nodes[RESPONDER], &parent));
    OK(rn_relay_node_poll_timeout(nodes, &at_ms));
    OK(rn_relay_node_stats(nodes, &stats));
    CHECK(parent > 0 && is_routing[parent] && at_ms > 99000 && stats.frames_sent > 0 && stats.frames_rejected > 0);
    OK(rn_relay_node_deinit(nodes));
    return passed();
}
