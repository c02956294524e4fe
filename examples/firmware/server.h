/* What the server and the board ask of each other. */
#ifndef SERVER_H
#define SERVER_H

#define LTUNE_SMALL_SLOTS /* there are under 256 slots, and an item is a buffer's index */
#include "line.h"

#define CLOCK_HZ 1000000
#define CLOCK_BITS 24
#define UPDATE_SLOTS 96
#define EVENT_SLOTS 32
#define DEFERRED_SLOTS 32
#define BUFFERS (UPDATE_SLOTS + EVENT_SLOTS + DEFERRED_SLOTS + 1)
#define NO_BUFFER UINT32_MAX

typedef enum { SERVED, EXPIRED, NO_ROOM } fate;

/* server.c */
const char *server_start(void);
void server_arrived(uint32_t now, const ltune_packet *packet, uint32_t buffer);
void server_finished(uint32_t now, uint32_t buffer);
uint32_t server_decide(uint32_t now);
void server_background(void);
const char *server_update(const void *data, size_t size);
const ltune_estimator *server_estimator(void);
#if LTUNE_WITH_COUNTERS
ltune_cost server_cost(void);
#endif

/* board.c */
void board_serve(uint32_t buffer); /* suspends what was in service; NO_BUFFER is idle */
void board_release(uint32_t buffer, fate why); /* stops it, if it is in service */
void board_mask(void);                         /* holds off the interrupts that call the server */
void board_unmask(void);

#endif
