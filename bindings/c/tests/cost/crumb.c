// A crumb with encryption and its counter in flash, as in examples/firmware/workloads/src/chain.rs.
#include "bench.h"

enum { ADDRESS = 1, REPORT_DONE = 0, REPORT_FRAME = 1, REPORT_EVENT = 5 };

static RnCrumb crumb;
// Inverted, so that it starts erased.
static uint8_t cells[2][RN_FLASH_PAGE_USED];
static struct {
    int8_t rssi_dbm;
    uint8_t len;
} waiting;

static int transmit(void *unused, const uint8_t *frame, size_t len, int8_t power_dbm) {
    (void)unused;
    const uint8_t head[] = {REPORT_FRAME, (uint8_t)power_dbm, (uint8_t)len};
    send(head, sizeof head);
    send(frame, len);
    return take_u8() == 0 ? RN_SENT_ON_AIR : RN_SENT_CHANNEL_BUSY;
}

static int receive(void *unused, uint8_t *frame, int8_t *rssi_dbm) {
    (void)unused;
    uint8_t len = waiting.len;
    fill(frame, len);
    *rssi_dbm = waiting.rssi_dbm;
    waiting.len = 0;
    return len;
}

static int read_flash(void *unused, uint32_t page, uint32_t offset, uint8_t *bytes, size_t len) {
    (void)unused;
    for (size_t at = 0; at < len; at++) bytes[at] = (uint8_t)~cells[page][offset + at];
    return 0;
}

static int write_flash(void *unused, uint32_t page, uint32_t offset, const uint8_t *bytes, size_t len) {
    (void)unused;
    for (size_t at = 0; at < len; at++) cells[page][offset + at] |= (uint8_t)~bytes[at];
    return 0;
}

static int erase_flash(void *unused, uint32_t page) {
    (void)unused;
    for (size_t at = 0; at < sizeof *cells; at++) cells[page][at] = 0;
    return 0;
}

static uint32_t next_u32(void *unused) {
    (void)unused;
    return take_u32();
}

// In a function of its own, so that the stack which it takes is given back.
__attribute__((noinline)) static bool start(void) {
    static RnFlash flash = {NULL, read_flash, write_flash, erase_flash};
    static uint8_t key[RN_NETWORK_KEY_LEN];
    static const RnSetup setup = {
        ADDRESS, key, sizeof key, {NULL, transmit, receive}, {&flash, rn_flash_counter_load, rn_flash_counter_store},
        {NULL, next_u32},
    };
    RnConfig config;
    fill(key, sizeof key);
    return rn_config_default(&config) == RN_STATUS_OK && rn_crumb_init(&crumb, sizeof crumb, &config, &setup) == RN_STATUS_OK;
}

bool workload(void) {
    if (!start()) return false;
    for (uint32_t now_ms; next_step(&now_ms);) {
        RnEvent event;
        RnStatus status;
        uint64_t at_ms;
        fill(&waiting, sizeof waiting);
        while ((status = rn_crumb_poll(&crumb, now_ms, &event)) == RN_STATUS_OK) send_u8(REPORT_EVENT);
        if (status != RN_STATUS_NONE || rn_crumb_poll_timeout(&crumb, &at_ms) != RN_STATUS_OK) return false;
        send_u8(REPORT_DONE);
        send_u32((uint32_t)at_ms);
    }
    return true;
}
