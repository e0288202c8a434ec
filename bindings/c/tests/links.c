#include "board.h"
#include "check.h"

typedef RnStatus Init(RnEstimator *, size_t);

static int16_t after_an_outlier(Init *init) {
    RnEstimator link;
    int16_t level;
    OK(init(&link, sizeof link));
    const int8_t readings[] = {-60, -60, -60, -92};
    for (size_t at = 0; at < COUNT(readings); at++) OK(rn_estimator_observe(&link, 200 * at, readings[at]));
    OK(rn_estimator_estimate(&link, 600, &level));
    return level;
}

static void follows_a_fade(Init *init) {
    RnEstimator link;
    int16_t level;
    uint16_t rejected;
    bool is_weak;
    OK(init(&link, sizeof link));
    RETURNS(NONE, rn_estimator_estimate(&link, 0, &level));
    RETURNS(IMPOSSIBLE_READING, rn_estimator_observe(&link, 0, 5));
    OK(rn_estimator_rejected(&link, &rejected));
    CHECK(rejected == 1);
    for (unsigned step = 0; step < 200; step++) {
        // Beyond 32 bits, so that a time that is passed wrongly shows.
        uint64_t now_ms = (1ull << 32) - 20000 + 200 * step;
        OK(rn_estimator_observe(&link, now_ms, (int8_t)(-50 - (int)(step / 5 + board_random() % 5))));
        OK(rn_estimator_estimate(&link, now_ms, &level));
        OK(rn_estimator_is_weak(&link, now_ms, -7500, &is_weak));
        CHECK(is_weak ? step > 80 : step < 170);
        NOTE(level);
    }
}

static void trend_hears_silence(void) {
    RnEstimator link;
    bool is_weak;
    OK(rn_trend_init(&link, sizeof link));
    OK(rn_estimator_observe(&link, 0, -50));
    for (unsigned miss = 1; miss <= 8; miss++) OK(rn_estimator_miss(&link, miss));
    OK(rn_estimator_is_weak(&link, 8, -9000, &is_weak));
    CHECK(is_weak);
}

static void counts_deliveries(void) {
    RnDeliveryRatio ratio;
    uint16_t per_mille;
    OK(rn_delivery_ratio_init(&ratio, sizeof ratio));
    RETURNS(NONE, rn_delivery_ratio_per_mille(&ratio, &per_mille));
    for (uint16_t sequence = 0; sequence < 100; sequence += 2) OK(rn_delivery_ratio_observe(&ratio, sequence));
    OK(rn_delivery_ratio_per_mille(&ratio, &per_mille));
    CHECK(per_mille == 500);
}

static void solves_height(void) {
    RnHeightSolver solver;
    int16_t threshold;
    OK(rn_height_solver_init_adaptive(&solver, sizeof solver, -8500, 5));
    OK(rn_height_solver_with_limits(&solver, 2, 0, 15));
    OK(rn_height_solver_report(&solver, -88));
    RETURNS(IMPOSSIBLE_READING, rn_height_solver_report(&solver, 1));
    OK(rn_height_solver_threshold(&solver, &threshold));
    CHECK(threshold == -7800);
}

static void controls_power(void) {
    static const int8_t levels[] = {-8, -4, 0}, unordered[] = {0, -4};
    RnPowerConfig config;
    RnPowerControl control;
    int8_t power_dbm;
    RETURNS(POWER_LEVELS, rn_power_config_init(&config, sizeof config, unordered, 2, -75, -62));
    RETURNS(SET_POINTS, rn_power_config_init(&config, sizeof config, levels, 3, -62, -75));
    OK(rn_power_config_init(&config, sizeof config, levels, 3, -75, -62));
    OK(rn_power_control_init(&control, sizeof control));
    for (int reading = 0; reading < 4; reading++) OK(rn_power_control_observe(&control, &config, -40));
    OK(rn_power_control_power_dbm(&control, &config, &power_dbm));
    CHECK(power_dbm == -4);
    OK(rn_power_control_miss(&control));
    OK(rn_power_control_power_dbm(&control, &config, &power_dbm));
    CHECK(power_dbm == 0);
}

static void refuses_bad_storage(void) {
    static RnEstimator links[2];
    int16_t level;
    RETURNS(UNINITIALISED, rn_estimator_estimate(links, 0, &level));
    RETURNS(SHORT, rn_trend_init(links, sizeof *links - 1));
    RETURNS(MISALIGNED, rn_trend_init((void *)((char *)links + 1), sizeof *links));
    OK(rn_delivery_ratio_init((void *)links, sizeof *links));
    RETURNS(UNINITIALISED, rn_estimator_miss(links, 0));
    CHECK(strcmp(rn_status_message(RN_STATUS_SHORT), "the storage or buffer is too small") == 0);
    CHECK(strcmp(rn_status_message(12345), "not a status") == 0);
}

int main(void) {
    CHECK(after_an_outlier(rn_mean_init) == -6800);
    CHECK(after_an_outlier(rn_ewma_init) == -6100);
    CHECK(after_an_outlier(rn_range_init) == -6000);
    CHECK(after_an_outlier(rn_median_init) == -6000);
    Init *const all[] = {rn_trend_init, rn_mean_init, rn_ewma_init, rn_range_init, rn_median_init};
    for (size_t at = 0; at < COUNT(all); at++) follows_a_fade(all[at]);
    trend_hears_silence();
    counts_deliveries();
    solves_height();
    controls_power();
    refuses_bad_storage();
    return passed();
}
