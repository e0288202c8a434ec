#include "bench.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum { PAINTED_WORDS = 2048, PAINT = 0x45c5c5c5 };

extern uint32_t stack_top[];
static int input, output;

void fill(void *bytes, size_t len) {
    if (read(input, bytes, len) != (ssize_t)len) _exit(EXIT_FAILURE);
}

void send(const void *bytes, size_t len) {
    if (write(output, bytes, len) != (ssize_t)len) _exit(EXIT_FAILURE);
}

uint8_t take_u8(void) {
    uint8_t value;
    fill(&value, sizeof value);
    return value;
}

uint32_t take_u32(void) {
    uint32_t value;
    fill(&value, sizeof value);
    return value;
}

void send_u8(uint8_t value) {
    send(&value, sizeof value);
}

void send_u32(uint32_t value) {
    send(&value, sizeof value);
}

bool next_step(uint32_t *now_ms) {
    return (*now_ms = take_u32()) != UINT32_MAX;
}

// Runs the workload, and writes its peak stack to the file `stack`.
int main(void) {
    input = open("input", O_RDONLY);
    output = open("output", O_WRONLY | O_CREAT | O_TRUNC, 0644);
    volatile uint32_t *deepest = (uint32_t *)((uintptr_t)stack_top - 4 * PAINTED_WORDS);
    uintptr_t in_use;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = deepest; (uintptr_t)word < in_use; word++) *word = PAINT;
    if (!workload() || *deepest != PAINT) return EXIT_FAILURE;
    while (*deepest == PAINT) deepest++;
    output = open("stack", O_WRONLY | O_CREAT | O_TRUNC, 0644);
    send_u32((uintptr_t)stack_top - (uintptr_t)deepest);
    return EXIT_SUCCESS;
}
