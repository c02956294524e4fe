/* The least start-up code for a Cortex-M. Output and exit go through semihosting. */
#include <stdint.h>
#include <stdlib.h>

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
void initialise_monitor_handles(void);
int main(void);
void reset(void);

void reset(void)
{
    const uint32_t *from = data_image;
    uint32_t *to;
    for (to = data_start; to < data_end; to++) *to = *from++;
    for (to = bss_start; to < bss_end; to++) *to = 0;
    initialise_monitor_handles();
    exit(main());
}

/* The linker script puts the initial stack pointer before these: reset, NMI and hard fault. */
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {reset, abort, abort};
