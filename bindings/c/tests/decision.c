#include "board.h"
#include "check.h"

static RnDropDecision decision;

static int16_t threshold_of(const RnConfig *config) {
    int16_t threshold;
    OK(rn_drop_decision_init(&decision, sizeof decision, &config->drop));
    OK(rn_drop_decision_threshold(&decision, &threshold));
    return threshold;
}

static void drops_near_the_threshold(void) {
    RnConfig config;
    OK(rn_config_default(&config));
    OK(rn_height_solver_init_fixed(&config.drop.height, sizeof config.drop.height, -8000, 5));
    config.drop.best_link_margin_db = config.drop.still_margin_db = config.drop.team_margin_db = 0;
    CHECK(threshold_of(&config) == -7500);
    int16_t link;
    RETURNS(NONE, rn_drop_decision_link(&decision, 0, 0, &link));
    RETURNS(INVALID, rn_drop_decision_handle_reply(&decision, 0, 1, 3, -50));

    bool needs_crumb = false;
    int distance_cm = 0;
    for (uint64_t now_ms = 0; !needs_crumb && distance_cm < 4000; now_ms += 200, distance_cm += 28) {
        uint8_t handicap_db;
        OK(rn_drop_decision_handle_probe(&decision, now_ms));
        OK(rn_drop_decision_handle_reply(&decision, now_ms, 1, RN_PEER_BASE, (int8_t)board_level_dbm(distance_cm)));
        OK(rn_drop_decision_handle_teammate(&decision, now_ms, -45));
        OK(rn_drop_decision_needs_crumb(&decision, now_ms, &needs_crumb));
        OK(rn_drop_decision_link(&decision, now_ms, 0, &link));
        OK(rn_drop_decision_handicap_db(&decision, now_ms, &handicap_db));
        NOTE(link);
        NOTE(handicap_db);
    }
    // The level is -75 dBm at 25 m.
    CHECK(distance_cm > 2000 && distance_cm < 2900);
}

static void has_the_papers_settings(void) {
    RnConfig config;
    int16_t threshold;
    OK(rn_config_published(&config));
    CHECK(config.drop.estimator == RN_ESTIMATOR_KIND_EWMA && config.coordination.reply_wait_ms == 1000);
    CHECK(config.coordination.algorithm == RN_ALGORITHM_UF && !config.confirmed_delivery);
    CHECK(threshold_of(&config) == -7180);
    OK(rn_config_nist(&config));
    CHECK(config.drop.estimator == RN_ESTIMATOR_KIND_MEAN && threshold_of(&config) == -7700);
    OK(rn_config_published_adaptive(&config));
    CHECK(threshold_of(&config) == -7680);
    OK(rn_drop_decision_handle_height_report(&decision, -90));
    OK(rn_drop_decision_threshold(&decision, &threshold));
    CHECK(threshold == -7280);
}

static void refuses_bad_settings(void) {
    RnConfig config;
    OK(rn_config_default(&config));
    config.drop.redundancy = 12;
    RETURNS(REDUNDANCY, rn_drop_decision_init(&decision, sizeof decision, &config.drop));
    RETURNS(UNINITIALISED, rn_drop_decision_handle_probe(&decision, 0));
    config.drop.estimator = 5;
    RETURNS(INVALID, rn_drop_decision_init(&decision, sizeof decision, &config.drop));
}

int main(void) {
    drops_near_the_threshold();
    has_the_papers_settings();
    refuses_bad_settings();
    return passed();
}
