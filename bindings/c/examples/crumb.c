// Checks a port's radio and dispenser, and runs a crumb until it has joined a base station.
#include <stdio.h>
#include <stdlib.h>

#include "port.h"

static Board board, second_board;
static RnFlash flash, second_flash;
static RnResponder responder;
static RnCrumb crumb;
static RnBase base;

static void require(RnStatus status) {
    if (status < 0) {
        printf("error: %s\n", rn_status_message(status));
        exit(EXIT_FAILURE);
    }
}

// On hardware this only reads the clock, and the second board polls its responder in a loop.
static uint64_t tick(void *second_radio) {
    static unsigned calls;
    board_now_ms += ++calls % 8 == 0;
    require(rn_responder_poll(&responder, board_now_ms, second_radio));
    return board_now_ms;
}

static void check_hardware(const RnConfig *config) {
    RnRadio radio = port_radio(&board), second_radio = port_radio(&second_board);
    RnDispenser dispenser = port_dispenser(&board);
    RnClock clock = {&second_radio, tick};
    RnFailure failure;
    uint8_t dropped = 0;

    require(rn_responder_init(&responder, sizeof responder, config));
    RnStatus status = rn_check_radio(&radio, config, &clock, &failure);
    printf("radio: %s\n", status == RN_STATUS_OK ? "passed" : failure.message);
    require(status);

    board.crumbs = 3;
    status = rn_check_dispenser(&dispenser, &clock, &dropped, &failure);
    printf("dispenser: %s, %d dropped\n", status == RN_STATUS_OK ? "passed" : failure.message, dropped);
    require(status);
}

int main(void) {
    // A real key is drawn once from a cryptographic generator, and given to each node.
    uint8_t key[RN_NETWORK_KEY_LEN];
    for (size_t at = 0; at < sizeof key; at++) key[at] = (uint8_t)board_random();
    board_switch_on(&board, 0);
    board_switch_on(&second_board, 200);

    RnConfig config;
    require(rn_config_default(&config));
    check_hardware(&config);

    RnSetup setup = port_setup(&board, &flash, 1, key);
    require(rn_crumb_init(&crumb, sizeof crumb, &config, &setup));
    setup = port_setup(&second_board, &second_flash, 2, key);
    require(rn_base_init(&base, sizeof base, &config, &setup));

    // On hardware, sleep until rn_crumb_poll_timeout's time or the radio's interrupt.
    for (uint64_t end_ms = board_now_ms + 5000; board_now_ms < end_ms; board_now_ms++) {
        RnEvent event;
        RnStatus status;
        while ((status = rn_crumb_poll(&crumb, board_now_ms, &event)) == RN_STATUS_OK) {
            if (event.kind == RN_EVENT_KIND_CHAIN_UP) {
                puts("crumb: chain up");
                return EXIT_SUCCESS;
            }
        }
        require(status);
        while (rn_base_poll(&base, board_now_ms, &event) == RN_STATUS_OK) {}
    }
    puts("crumb: no base station was heard");
    return EXIT_FAILURE;
}
