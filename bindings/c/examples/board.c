#include "board.h"

#include <stdlib.h>
#include <string.h>

enum { SENSITIVITY_DBM = -95 };

uint64_t board_now_ms;
static Board *boards;

void board_switch_on(Board *board, int place_cm) {
    *board = (Board){.next = boards, .place_cm = place_cm};
    memset(board->flash, 0xff, sizeof board->flash);
    boards = board;
}

int board_level_dbm(int distance_cm) {
    return -50 - distance_cm / 100;
}

void board_send(Board *board, const uint8_t *frame, size_t len, int8_t power_dbm) {
    for (Board *other = boards; other; other = other->next) {
        int rssi_dbm = power_dbm + board_level_dbm(abs(other->place_cm - board->place_cm));
        if (other != board && rssi_dbm >= SENSITIVITY_DBM && other->waiting < FIFO_FRAMES) {
            Packet *packet = &other->fifo[(other->first + other->waiting++) % FIFO_FRAMES];
            packet->len = (uint8_t)len;
            packet->rssi_dbm = (int8_t)rssi_dbm;
            memcpy(packet->bytes, frame, len);
        }
    }
}

const Packet *board_read_fifo(Board *board) {
    if (board->waiting == 0) return NULL;
    board->waiting--;
    return &board->fifo[board->first++ % FIFO_FRAMES];
}

uint32_t board_random(void) {
    static uint32_t state = 1;
    state ^= state << 13;
    state ^= state >> 17;
    return state ^= state << 5;
}
