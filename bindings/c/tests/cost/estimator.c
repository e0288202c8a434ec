// One estimator on one link, with every call that it has.
#include "bench.h"

bool workload(void) {
    RnEstimator link;
    uint16_t rejected;
    if (INIT(&link, sizeof link) != RN_STATUS_OK) return false;
    for (uint32_t now_ms; next_step(&now_ms);) {
        int16_t level;
        bool is_weak;
        if (rn_estimator_observe(&link, now_ms, (int8_t)take_u8()) != RN_STATUS_OK) rn_estimator_miss(&link, now_ms);
        if (rn_estimator_estimate(&link, now_ms, &level) != RN_STATUS_OK) return false;
        if (rn_estimator_is_weak(&link, now_ms, -8500, &is_weak) != RN_STATUS_OK) return false;
        send_u32((uint32_t)level);
    }
    return rn_estimator_rejected(&link, &rejected) == RN_STATUS_OK;
}
