// What a vendor writes: the library's callbacks over a board.
#ifndef PORT_H
#define PORT_H

#include <rescuenet.h>

#include "board.h"

RnRadio port_radio(Board *board);
RnDispenser port_dispenser(Board *board);
RnFlash port_flash(Board *board);
RnRng port_rng(void);
// `flash` must last as long as the node.
RnSetup port_setup(Board *board, RnFlash *flash, uint16_t id, const uint8_t key[RN_NETWORK_KEY_LEN]);

#endif
