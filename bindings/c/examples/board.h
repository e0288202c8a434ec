// Stands in for your hardware: IEEE 802.15.4 transceivers along a corridor, a clock, flash, a
// dispenser's motor and a random generator.
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { FIFO_FRAMES = 8, PAGE_BYTES = 1024 };

typedef struct {
    uint8_t len;
    int8_t rssi_dbm;
    uint8_t bytes[125];
} Packet;

typedef struct Board {
    struct Board *next;
    int place_cm;
    unsigned first, waiting;
    Packet fifo[FIFO_FRAMES];
    uint8_t flash[2][PAGE_BYTES];
    uint8_t crumbs;
    bool is_feeding;
    uint64_t fed_ms;
} Board;

// Advances only when a program says so.
extern uint64_t board_now_ms;

// Erases its flash, and puts it in earshot of the others.
void board_switch_on(Board *board, int place_cm);
// The level at which a frame sent at 0 dBm is heard that far away.
int board_level_dbm(int distance_cm);
void board_send(Board *board, const uint8_t *frame, size_t len, int8_t power_dbm);
// The oldest frame received, or null.
const Packet *board_read_fifo(Board *board);
uint32_t board_random(void);

#endif
