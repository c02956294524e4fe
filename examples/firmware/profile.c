/* For "make profile": the linker routes board.c's calls through here, to count their instructions and stack. */
#include <stdio.h>

#include "server.h"

#define SYSTICK ((volatile uint32_t *)0xe000e010) /* control, reload, value */
#define SYSTICK_MASK 0xffffffu
#define PAINT 0xa5a5a5a5u
#define PAINTED_WORDS 512

void __real_server_arrived(uint32_t now, const ltune_packet *packet, uint32_t buffer);
void __real_server_finished(uint32_t now, uint32_t buffer);
uint32_t __real_server_decide(uint32_t now);
void __real_server_background(void);
int __real_main(void);

typedef struct {
    uint64_t ticks;
    uint32_t calls, longest;
} cost;

static cost arrived, finished, decide, background, masked;
static uint32_t deepest, masked_at;

static void charge(cost *c, uint32_t start)
{
    uint32_t ticks = (start - SYSTICK[2]) & SYSTICK_MASK;
    c->ticks += ticks;
    c->calls++;
    if (ticks > c->longest) c->longest = ticks;
}

void __wrap_server_arrived(uint32_t now, const ltune_packet *packet, uint32_t buffer)
{
    uint32_t start = SYSTICK[2];
    __real_server_arrived(now, packet, buffer);
    charge(&arrived, start);
}

void __wrap_server_finished(uint32_t now, uint32_t buffer)
{
    uint32_t start = SYSTICK[2];
    __real_server_finished(now, buffer);
    charge(&finished, start);
}

uint32_t __wrap_server_decide(uint32_t now)
{
    uint32_t start = SYSTICK[2], wait = __real_server_decide(now);
    charge(&decide, start);
    return wait;
}

void __wrap_server_background(void)
{
    uint32_t start = SYSTICK[2];
    __real_server_background();
    charge(&background, start);
}

void __wrap_board_mask(void) { masked_at = SYSTICK[2]; }
void __wrap_board_unmask(void) { charge(&masked, masked_at); }

/* A new lookup is the deepest call. Paints the stack, causes one by a silence, and sees how much paint is gone. */
static void measure_stack(void)
{
    volatile uint32_t *top;
    uint32_t i;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (i = 1; i <= PAINTED_WORDS; i++) *(top - i) = PAINT;
    __real_server_decide(server_estimator()->clock.reading + CLOCK_HZ);
    __real_server_background();
    for (i = 1; i <= PAINTED_WORDS; i++)
        if (*(top - i) != PAINT) deepest = 4 * i;
}

/* With -icount shift=6 an instruction takes 64 ns, and a tick of the 16 MHz SysTick 62.5 ns. */
static void print(const char *name, const cost *c)
{
    printf("%-18s mean %lu, most %lu instructions\n", name, (unsigned long)(c->ticks * 125 / 128 / c->calls), (unsigned long)c->longest * 125 / 128);
}

int __wrap_main(void)
{
    SYSTICK[1] = SYSTICK_MASK;
    SYSTICK[0] = 5; /* on, from the processor's clock */
    if (__real_main() != 0) return 1;
    measure_stack();
    print("server_arrived", &arrived);
    print("server_finished", &finished);
    print("server_decide", &decide);
    print("masked", &masked);
    print("server_background", &background);
    printf("stack of an estimate: %lu bytes\n", (unsigned long)deepest);
    return 0;
}
