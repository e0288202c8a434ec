// Bad settings, and hardware that fails or misbehaves.
#include "check.h"
#include "port.h"

static const uint8_t key[RN_NETWORK_KEY_LEN] = {1, 2, 3};
static Board board;
static RnFlash flash;
static RnCrumb crumb;
static RnWearer wearer;
static RnConfig config;
static RnSetup setup;
static int returned;

static void start_afresh(void) {
    OK(rn_config_default(&config));
    setup = port_setup(&board, &flash, 1, key);
}

#define INIT_AFTER(change) (start_afresh(), (change), rn_crumb_init(&crumb, sizeof crumb, &config, &setup))

static int receive_noise(void *unused, uint8_t *frame, int8_t *rssi_dbm) {
    (void)unused;
    for (int at = 0; at < RN_MAX_FRAME_LEN; at++) frame[at] = (uint8_t)board_random();
    *rssi_dbm = (int8_t)board_random();
    return returned;
}

static int lose_write(void *unused, uint32_t page, uint32_t offset, const uint8_t *bytes, size_t len) {
    (void)unused, (void)page, (void)offset, (void)bytes, (void)len;
    return 0;
}

static int poll_wrongly(void *unused, uint64_t now_ms, uint64_t *poll_at_ms) {
    (void)unused, (void)now_ms, (void)poll_at_ms;
    return RN_DROP_PROGRESS_EMPTY + 1;
}

static uint64_t tick(void *unused) {
    (void)unused;
    static unsigned calls;
    return calls++ / 8;
}

static void refuses_bad_setups(void) {
    RETURNS(ADDRESS, INIT_AFTER(setup.id = 0xffff));
    RETURNS(PROBE_INTERVAL, INIT_AFTER(config.probe_interval_ms = 0));
    RETURNS(FRAME_LEN, INIT_AFTER(config.max_frame_len = 126));
    RETURNS(INVALID, INIT_AFTER(config.coordination.algorithm = 3));
    RETURNS(UNINITIALISED, INIT_AFTER(memset(&config, 0, sizeof config)));
    RETURNS(NULL, INIT_AFTER(setup.key = NULL));
    RETURNS(KEY_LENGTH, INIT_AFTER(setup.key_len = 15));
    RETURNS(KEY_LENGTH, INIT_AFTER(setup.key_len = 0));
    RETURNS(NULL, INIT_AFTER(setup.radio.receive = NULL));
    RETURNS(NULL, INIT_AFTER(setup.rng.next_u32 = NULL));
    RETURNS(NULL, INIT_AFTER(setup.store.store = NULL));
    RETURNS(COUNTER_STORE, INIT_AFTER(flash.write = lose_write));
    RETURNS(FLASH_WORN, rn_flash_counter_store(&flash, 1u << 30));
    RnEvent event;
    RETURNS(UNINITIALISED, rn_crumb_poll(&crumb, 0, &event));
    OK(INIT_AFTER(setup = ((RnSetup){.radio = setup.radio, .rng = setup.rng})));
    RETURNS(SHORT, rn_crumb_init(&crumb, sizeof crumb - 1, &config, &setup));
}

static void the_counter_survives_full_pages(void) {
    start_afresh();
    for (uint32_t counter = 1u << 30, loaded; counter < (1u << 30) + 300; counter++) {
        OK(rn_flash_counter_store(&flash, counter));
        OK(rn_flash_counter_load(&flash, &loaded));
        CHECK(loaded == counter);
    }
    NOTE(board.flash);
}

static void outlives_its_radio(void) {
    RnEvent event;
    RnStats stats;
    OK(INIT_AFTER(setup.radio.receive = receive_noise));
    returned = -1;
    RETURNS(RADIO, rn_crumb_poll(&crumb, 0, &event));
    for (returned = 1; returned < 300; returned++) CHECK(rn_crumb_poll(&crumb, (uint64_t)returned, &event) >= 0);
    OK(rn_crumb_stats(&crumb, &stats));
    CHECK(stats.frames_rejected >= 299);
    NOTE(stats);
}

static void tells_of_its_dispenser(void) {
    RnEvent event;
    RnStatus status;
    RnDispenser dispenser = port_dispenser(&board);
    dispenser.poll = poll_wrongly;
    start_afresh();
    OK(rn_wearer_init(&wearer, sizeof wearer, &config, &setup, &dispenser));
    while ((status = rn_wearer_poll(&wearer, 0, &event)) == RN_STATUS_OK) {}
    RETURNS(DISPENSER, status);
    config.coordination.utility.rssi_max_dbm = -120;
    RETURNS(RSSI_RANGE, rn_wearer_init(&wearer, sizeof wearer, &config, &setup, &dispenser));
}

static void the_checks_say_what_is_wrong(void) {
    RnClock clock = {NULL, tick};
    RnDispenser dispenser = port_dispenser(&board);
    RnFailure failure;
    uint8_t dropped;
    start_afresh();
    RETURNS(NONCONFORMING, rn_check_radio(&setup.radio, &config, &clock, &failure));
    CHECK(strstr(failure.message, "is the responder on") != NULL);
    RETURNS(NONCONFORMING, rn_check_dispenser(&dispenser, &clock, &dropped, &failure));
    CHECK(strcmp(failure.message, "load the dispenser with at least two crumbs") == 0);
}

int main(void) {
    board_switch_on(&board, 0);
    refuses_bad_setups();
    the_counter_survives_full_pages();
    outlives_its_radio();
    tells_of_its_dispenser();
    the_checks_say_what_is_wrong();
    return passed();
}
