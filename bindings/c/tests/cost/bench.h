// A workload's only contact with the world: the files `input` and `output`.
#ifndef BENCH_H
#define BENCH_H

#include <rescuenet.h>

// Returns whether all went well.
bool workload(void);

void fill(void *bytes, size_t len);
void send(const void *bytes, size_t len);
uint8_t take_u8(void);
uint32_t take_u32(void);
void send_u8(uint8_t value);
void send_u32(uint32_t value);
// Returns false after the last step.
bool next_step(uint32_t *now_ms);

#endif
