# make run      on this computer, under sanitizers
# make qemu     on an emulated Cortex-M0
# make size     flash and RAM of server.c with all that it needs
# make profile  instructions and stack of its calls
LTUNE ?= ltune
OUT ?= build
# Optional parts of the runtime, beside those that the table needs. Use another OUT for other PARTS.
PARTS ?= -DLTUNE_WITH_COUNTERS=1

CFLAGS = -std=c99 -Wall -Wextra -Wpedantic -Werror -I$(OUT) $(PARTS)
ARM = arm-none-eabi-gcc $(CFLAGS) -mcpu=cortex-m0 -mthumb -Os -nostartfiles --specs=nano.specs
IMAGE = $(ARM) --specs=rdimon.specs -Wl,--gc-sections -T microbit.ld startup.c
QEMU = qemu-system-arm -M microbit -display none -monitor none -serial none -semihosting-config enable=on,target=native
SOURCES = server.c board.c
PROFILED = main server_arrived server_finished server_decide server_background board_mask board_unmask
HEADERS = server.h $(OUT)/line.h

.PHONY: run qemu size profile
.DELETE_ON_ERROR:

run: $(OUT)/host $(OUT)/update.bin
	cd $(OUT) && ./host

qemu: $(OUT)/firmware.elf $(OUT)/update.bin
	cd $(OUT) && $(QEMU) -kernel firmware.elf

profile: $(OUT)/profile.elf $(OUT)/update.bin
	cd $(OUT) && $(QEMU) -icount shift=6 -kernel profile.elf

size: $(OUT)/server.elf
	arm-none-eabi-size $<

$(OUT)/line.ltdb $(OUT)/update.ltdb: $(OUT)/%.ltdb: %.yaml
	mkdir -p $(OUT)
	$(LTUNE) build $< -o $@ >&2

$(OUT)/line.h: $(OUT)/line.ltdb
	$(LTUNE) export $< --format sched -o $@

$(OUT)/update.bin: $(OUT)/update.ltdb
	$(LTUNE) export $< --format bin -o $@

$(OUT)/host: $(SOURCES) $(HEADERS)
	gcc $(CFLAGS) -g -fsanitize=address,undefined -fno-sanitize-recover=all -o $@ $(SOURCES)

$(OUT)/firmware.elf: $(SOURCES) $(HEADERS) startup.c microbit.ld
	$(IMAGE) -o $@ $(SOURCES)

$(OUT)/profile.elf: $(SOURCES) $(HEADERS) startup.c microbit.ld profile.c
	$(IMAGE) $(PROFILED:%=-Wl,--wrap=%) -o $@ $(SOURCES) profile.c

$(OUT)/server.elf: server.c $(HEADERS)
	$(ARM) -Wl,--entry=server_start,--unresolved-symbols=ignore-all -o $@ server.c
