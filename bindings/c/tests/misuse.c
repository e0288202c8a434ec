// A node that is copied, called from its own callback, or given a clock that wraps.
#include "check.h"
#include "port.h"

static const uint8_t key[RN_NETWORK_KEY_LEN] = {1, 2, 3};
static Board board;
static RnFlash flash;
static RnConfig config;
static RnSetup setup;
static RnDispenser dispenser;
static RnWearer wearers[2];
static RnCrumb crumbs[2];
static RnBase bases[2];
static RnEvent event;
static unsigned reentries;

static void start_all(void) {
    OK(rn_wearer_init(wearers, sizeof *wearers, &config, &setup, &dispenser));
    OK(rn_crumb_init(crumbs, sizeof *crumbs, &config, &setup));
    OK(rn_base_init(bases, sizeof *bases, &config, &setup));
}

static void poll_all(uint64_t now_ms) {
    CHECK(rn_wearer_poll(wearers, now_ms, &event) >= 0);
    CHECK(rn_crumb_poll(crumbs, now_ms, &event) >= 0);
    CHECK(rn_base_poll(bases, now_ms, &event) >= 0);
}

static void a_copy_is_refused(void) {
    start_all();
    wearers[1] = wearers[0], crumbs[1] = crumbs[0], bases[1] = bases[0];
    RETURNS(MOVED, rn_wearer_poll(&wearers[1], 0, &event));
    RETURNS(MOVED, rn_crumb_poll(&crumbs[1], 0, &event));
    RETURNS(MOVED, rn_base_poll(&bases[1], 0, &event));
    poll_all(0);
}

static void a_wrapped_clock_is_refused(void) {
    bool is_connected;
    int16_t hundredths;
    uint16_t parent;
    RnWearerStatus status;
    size_t count;
    start_all();
    poll_all(UINT32_MAX);
    RETURNS(CLOCK_WENT_BACK, rn_wearer_poll(wearers, 0, &event));
    RETURNS(CLOCK_WENT_BACK, rn_wearer_is_connected(wearers, 0, &is_connected));
    RETURNS(CLOCK_WENT_BACK, rn_wearer_link(wearers, 0, 0, &hundredths));
    RETURNS(CLOCK_WENT_BACK, rn_crumb_poll(crumbs, 0, &event));
    RETURNS(CLOCK_WENT_BACK, rn_base_poll(bases, 0, &event));
    RETURNS(CLOCK_WENT_BACK, rn_crumb_parent(crumbs, &parent));
    RETURNS(CLOCK_WENT_BACK, rn_base_wearers(bases, &status, 1, &count));
    poll_all(UINT32_MAX);
    OK(rn_base_wearers(bases, &status, 1, &count));
    poll_all(UINT32_MAX + 1ull);
    start_all();
    poll_all(0);
}

static void a_failed_restart_leaves_no_key(void) {
    RnSetup reserved = setup;
    reserved.id = 0xffff;
    start_all();
    RETURNS(ADDRESS, rn_crumb_init(crumbs, sizeof *crumbs, &config, &reserved));
    for (size_t at = 0; at < sizeof *crumbs; at++) CHECK(crumbs->opaque[at] == 0);
}

static int receive_and_reenter(void *unused, uint8_t *frame, int8_t *rssi_dbm) {
    (void)unused, (void)frame, (void)rssi_dbm;
    RnEvent inner;
    RETURNS(REENTERED, rn_wearer_poll(wearers, 0, &inner));
    RETURNS(REENTERED, rn_wearer_raise_mayday(wearers, RN_MAYDAY_CAUSE_BUTTON));
    RETURNS(REENTERED, rn_wearer_deinit(wearers));
    reentries++;
    return 0;
}

static void a_call_from_a_callback_is_refused(void) {
    setup.radio.receive = receive_and_reenter;
    start_all();
    while (rn_wearer_poll(wearers, 0, &event) == RN_STATUS_OK) {}
    CHECK(reentries > 0);
    OK(rn_wearer_deinit(wearers));
}

int main(void) {
    board_switch_on(&board, 0);
    OK(rn_config_default(&config));
    setup = port_setup(&board, &flash, 1, key);
    dispenser = port_dispenser(&board);
    a_copy_is_refused();
    a_wrapped_clock_is_refused();
    a_failed_restart_leaves_no_key();
    a_call_from_a_callback_is_refused();
    return passed();
}
