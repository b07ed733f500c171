/* A range of addresses, ports or interrupt lines that a device has. %pR prints one. */
#pragma once
#include <linux/types.h>

struct resource {
	resource_size_t start;
	resource_size_t end; /* the last that belongs to it */
	const char *name;
	unsigned long flags;
};

#define IORESOURCE_IO 0x100
#define IORESOURCE_MEM 0x200
#define IORESOURCE_IRQ 0x400

static inline resource_size_t resource_size(const struct resource *range) { return range->end + 1 - range->start; }
