#include <math.h>

#include "board.h"
#include "check.h"

// A tag at (30, 40) is at these ranges.
static const RnAnchor anchors[] = {
    {1, false, {0, 0, 0}, 0},  {2, false, {60, 0, 0}, 0},  {3, false, {30, 70, 0}, 0},
    {4, false, {0, 40, 0}, 0}, {5, false, {70, 70, 0}, 0}, {6, false, {50, 40, 0}, 0},
};
static const float ranges_m[] = {50, 50, 30, 30, 50, 20};
// By -40 - 20 log10 d.
static const float levels_dbm[] = {-74, -74, -69.5f, -69.5f, -74, -66};

static RnTracker tracker;

static RnEstimate track(const RnTrackerConfig *config, uint8_t measurement, const float *values) {
    RnEstimate estimate;
    OK(rn_tracker_init(&tracker, sizeof tracker, config, NULL));
    for (uint64_t now_ms = 0; now_ms <= 10000; now_ms += 500) {
        for (size_t at = 0; at < COUNT(anchors); at++) {
            float noise = (float)((int)(board_random() % 33) - 16) / 64;
            CHECK(rn_tracker_handle_reading(&tracker, now_ms, &anchors[at], measurement, values[at] + noise) >= 0);
        }
        OK(rn_tracker_estimate(&tracker, now_ms, &estimate));
        NOTE(estimate);
    }
    return estimate;
}

static bool is_within(RnEstimate estimate, float error_m) {
    float x = estimate.position_m[0] - 30, y = estimate.position_m[1] - 40;
    return x * x + y * y < error_m * error_m;
}

static void finds_a_tag_by_range(RnTrackerConfig config) {
    RnDiagnosis diagnosis;
    RnTrackerStats stats;
    RnSensor learnt;
    RnEstimate estimate = track(&config, RN_MEASUREMENT_RANGE_M, ranges_m);
    CHECK(is_within(estimate, 0.5f) && estimate.radius_m < 3);
    RETURNS(NONE, rn_tracker_diagnose(&tracker, 10000, &diagnosis));
    RETURNS(NONE, rn_tracker_handle_reading(&tracker, 10000, anchors, RN_MEASUREMENT_RANGE_M, 500));
    RETURNS(INVALID, rn_tracker_handle_reading(&tracker, 10000, anchors, RN_MEASUREMENT_RANGE_M, NAN));
    RETURNS(INVALID, rn_tracker_handle_reading(&tracker, 10000, anchors, 2, 50));
    OK(rn_tracker_stats(&tracker, &stats));
    CHECK(stats.used == 126 && stats.outliers == 1 && stats.invalid == 1);
    OK(rn_tracker_learnt_range(&tracker, &learnt));
    CHECK(learnt.slope > 0.95f && learnt.slope < 1.05f);
    NOTE(learnt);
}

static void finds_a_tag_by_strength(RnTrackerConfig config) {
    RnSensor learnt;
    RETURNS(INVALID, rn_sensor_calibrated_rssi(-40, -2, &config.rssi));
    OK(rn_sensor_calibrated_rssi(-40, 2, &config.rssi));
    RnEstimate estimate = track(&config, RN_MEASUREMENT_RSSI_DBM, levels_dbm);
    CHECK(is_within(estimate, 10) && is_within(estimate, estimate.radius_m));
    OK(rn_tracker_learnt_rssi(&tracker, &learnt));
    CHECK(learnt.offset > -43 && learnt.offset < -37);
}

static void names_a_wrong_unit(RnTrackerConfig config) {
    RnDiagnosis diagnosis;
    float feet[COUNT(ranges_m)];
    for (size_t at = 0; at < COUNT(feet); at++) feet[at] = ranges_m[at] * 3.28f;
    OK(rn_sensor_calibrated_range(0, 0.3f, &config.range));
    track(&config, RN_MEASUREMENT_RANGE_M, feet);
    OK(rn_tracker_diagnose(&tracker, 10000, &diagnosis));
    CHECK(diagnosis.suspect_count > 0 && diagnosis.suspects->kind == RN_SUSPECT_KIND_UNIT);
    CHECK(diagnosis.suspects->value > 3.2f && diagnosis.suspects->value < 3.4f);
    NOTE(diagnosis.estimate);
}

static void names_a_bad_setting(RnTrackerConfig config) {
    RnTrackerConfigError error;
    config.max_speed_m_s = -1;
    RETURNS(INVALID, rn_tracker_init(&tracker, sizeof tracker, &config, &error));
    CHECK(says(error.setting, "max_speed_m_s") && error.requirement.len > 0);
}

int main(void) {
    RnTrackerConfig config;
    OK(rn_tracker_config_default(&config));
    finds_a_tag_by_range(config);
    finds_a_tag_by_strength(config);
    names_a_wrong_unit(config);
    names_a_bad_setting(config);
    return passed();
}
