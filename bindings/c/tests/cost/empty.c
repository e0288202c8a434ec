// What start-up and the bench cost by themselves.
#include "bench.h"

bool workload(void) {
    for (uint32_t now_ms; next_step(&now_ms);) send_u32(now_ms);
    return true;
}
