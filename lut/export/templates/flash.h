/* An AVR copies constants to RAM. With LTUNE_PROGMEM defined, tables stay in its first 64 KiB of flash. */
#ifndef LTUNE_FLASH_
#ifdef LTUNE_PROGMEM
#include <avr/pgmspace.h>
#define LTUNE_FLASH_ PROGMEM
#define LTUNE_READ_(type, address) pgm_read_##type(address)
#else
#define LTUNE_FLASH_
#define LTUNE_READ_(type, address) (*(address))
#endif
#endif
