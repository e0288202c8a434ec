#include "port.h"

#include <string.h>

enum { FEED_MS = 400 };

static int transmit(void *board, const uint8_t *frame, size_t len, int8_t power_dbm) {
    // A real radio first senses the channel, and may return RN_SENT_CHANNEL_BUSY.
    board_send(board, frame, len, power_dbm);
    return RN_SENT_ON_AIR;
}

static int receive(void *board, uint8_t *frame, int8_t *rssi_dbm) {
    const Packet *packet = board_read_fifo(board);
    if (!packet) return 0;
    memcpy(frame, packet->bytes, packet->len);
    *rssi_dbm = packet->rssi_dbm;
    return packet->len;
}

RnRadio port_radio(Board *board) {
    return (RnRadio){board, transmit, receive};
}

static int start_feed(void *context, uint64_t now_ms) {
    Board *board = context;
    if (!board->is_feeding) board->fed_ms = now_ms + FEED_MS;
    board->is_feeding = true;
    return 0;
}

static int poll_feed(void *context, uint64_t now_ms, uint64_t *poll_at_ms) {
    Board *board = context;
    if (!board->is_feeding) return RN_DROP_PROGRESS_IDLE;
    *poll_at_ms = board->fed_ms;
    if (now_ms < board->fed_ms) return RN_DROP_PROGRESS_BUSY;
    board->is_feeding = false;
    if (board->crumbs == 0) return RN_DROP_PROGRESS_EMPTY;
    board->crumbs--;
    return RN_DROP_PROGRESS_DROPPED;
}

static uint8_t remaining(void *board) {
    return ((Board *)board)->crumbs;
}

RnDispenser port_dispenser(Board *board) {
    return (RnDispenser){board, start_feed, poll_feed, remaining};
}

static int read_flash(void *board, uint32_t page, uint32_t offset, uint8_t *bytes, size_t len) {
    memcpy(bytes, &((Board *)board)->flash[page][offset], len);
    return 0;
}

static int write_flash(void *board, uint32_t page, uint32_t offset, const uint8_t *bytes, size_t len) {
    for (size_t at = 0; at < len; at++) ((Board *)board)->flash[page][offset + at] &= bytes[at];
    return 0;
}

static int erase_flash(void *board, uint32_t page) {
    memset(((Board *)board)->flash[page], 0xff, PAGE_BYTES);
    return 0;
}

RnFlash port_flash(Board *board) {
    return (RnFlash){board, read_flash, write_flash, erase_flash};
}

static uint32_t next_u32(void *unused) {
    (void)unused;
    return board_random();
}

RnRng port_rng(void) {
    return (RnRng){NULL, next_u32};
}

RnSetup port_setup(Board *board, RnFlash *flash, uint16_t id, const uint8_t key[RN_NETWORK_KEY_LEN]) {
    *flash = port_flash(board);
    return (RnSetup){
        .id = id,
        .key = key,
        .key_len = RN_NETWORK_KEY_LEN,
        .radio = port_radio(board),
        .store = {flash, rn_flash_counter_load, rn_flash_counter_store},
        .rng = port_rng(),
    };
}
