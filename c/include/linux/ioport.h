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
#define IORESOURCE_REG 0x300
#define IORESOURCE_IRQ 0x400
#define IORESOURCE_DMA 0x800
#define IORESOURCE_BUS 0x1000
#define IORESOURCE_TYPE_BITS 0x1f00

#define IORESOURCE_PREFETCH 0x2000
#define IORESOURCE_READONLY 0x4000
#define IORESOURCE_CACHEABLE 0x8000
#define IORESOURCE_SIZEALIGN 0x40000
#define IORESOURCE_MEM_64 0x100000
#define IORESOURCE_EXCLUSIVE 0x08000000
#define IORESOURCE_DISABLED 0x10000000
#define IORESOURCE_UNSET 0x20000000
#define IORESOURCE_BUSY 0x80000000

#define DEFINE_RES_NAMED(first, size, text, kind) { .start = (first), .end = (first) + (size) - 1, .name = (text), .flags = (kind) }
#define DEFINE_RES_MEM_NAMED(first, size, text) DEFINE_RES_NAMED(first, size, text, IORESOURCE_MEM)
#define DEFINE_RES_IRQ_NAMED(irq, text) DEFINE_RES_NAMED(irq, 1, text, IORESOURCE_IRQ)
#define DEFINE_RES_MEM(first, size) DEFINE_RES_MEM_NAMED(first, size, NULL)
#define DEFINE_RES_IRQ(irq) DEFINE_RES_IRQ_NAMED(irq, NULL)

static inline resource_size_t resource_size(const struct resource *range) { return range->end + 1 - range->start; }
static inline unsigned long resource_type(const struct resource *range) { return range->flags & IORESOURCE_TYPE_BITS; }

/* A request gives NULL if any of the range is RAM, or is held already. */
struct device;
struct resource *request_mem_region(resource_size_t start, resource_size_t size, const char *name);
struct resource *devm_request_mem_region(struct device *dev, resource_size_t start, resource_size_t size, const char *name);
void release_mem_region(resource_size_t start, resource_size_t size);
#define request_mem_region_exclusive request_mem_region
