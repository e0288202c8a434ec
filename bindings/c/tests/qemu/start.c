// Starts a program on an emulated Cortex-M. Its files and exit status go through semihosting.
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

extern uint32_t stack_top[];
int main(void);
void initialise_monitor_handles(void);
void reset(void);

// QEMU has loaded the data and zeroed the rest.
void reset(void) {
#ifdef __ARM_FP
    volatile uint32_t *const coprocessor_access = (uint32_t *)0xe000ed88;
    *coprocessor_access |= 0xfu << 20;
#endif
    initialise_monitor_handles();
    exit(main());
}

static void fault(void) {
    _exit(EXIT_FAILURE);
}

// newlib's exit asks for it.
void _fini(void) {}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
