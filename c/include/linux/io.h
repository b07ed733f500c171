/* Device registers. A write takes its value first. */
#pragma once
#include <asm/barrier.h>
#include <asm/page.h>
#include <linux/kernel.h>
#include <linux/types.h>

void __iomem *ioremap(phys_addr_t physical, size_t size);
void iounmap(volatile void __iomem *address);
#define ioremap_nocache ioremap
#define ioremap_uc ioremap
#define ioremap_wc ioremap
#define ioremap_wt ioremap

struct device;
void __iomem *devm_ioremap(struct device *dev, phys_addr_t physical, size_t size);

u8 readb(const volatile void __iomem *address);
u16 readw(const volatile void __iomem *address);
u32 readl(const volatile void __iomem *address);
void writeb(u8 value, volatile void __iomem *address);
void writew(u16 value, volatile void __iomem *address);
void writel(u32 value, volatile void __iomem *address);

unsigned int ioread8(const volatile void __iomem *address);
unsigned int ioread16(const volatile void __iomem *address);
unsigned int ioread32(const volatile void __iomem *address);
void iowrite8(u8 value, volatile void __iomem *address);
void iowrite16(u16 value, volatile void __iomem *address);
void iowrite32(u32 value, volatile void __iomem *address);

/* The edu device takes these whole. Any other gets two 32-bit accesses, the low word first. */
u64 readq(const volatile void __iomem *address);
void writeq(u64 value, volatile void __iomem *address);
#define ioread64 readq
#define iowrite64 writeq

/* Two accesses on every device, in the order of the name. */
#define lo_hi_readq(address) ({ \
	const volatile void __iomem *__from = (address); \
	u64 __low = readl(__from); \
	__low | (u64)readl(__from + 4) << 32; \
})
#define hi_lo_readq(address) ({ \
	const volatile void __iomem *__from = (address); \
	u64 __high = readl(__from + 4); \
	__high << 32 | readl(__from); \
})
#define lo_hi_writeq(value, address) ({ \
	u64 __both = (value); \
	volatile void __iomem *__to = (address); \
	writel(__both, __to); \
	writel(__both >> 32, __to + 4); \
})
#define hi_lo_writeq(value, address) ({ \
	u64 __both = (value); \
	volatile void __iomem *__to = (address); \
	writel(__both >> 32, __to + 4); \
	writel(__both, __to); \
})
#define ioread64_lo_hi lo_hi_readq
#define ioread64_hi_lo hi_lo_readq
#define iowrite64_lo_hi lo_hi_writeq
#define iowrite64_hi_lo hi_lo_writeq

/* The CPU is little-endian and reorders nothing, so the weaker forms are the same accesses. */
#define readb_relaxed readb
#define readw_relaxed readw
#define readl_relaxed readl
#define readq_relaxed readq
#define writeb_relaxed writeb
#define writew_relaxed writew
#define writel_relaxed writel
#define writeq_relaxed writeq
#define __raw_readb readb
#define __raw_readw readw
#define __raw_readl readl
#define __raw_writeb writeb
#define __raw_writew writew
#define __raw_writel writel
#define __raw_readq readq
#define __raw_writeq writeq

#define ioread16be(address) __builtin_bswap16(ioread16(address))
#define ioread32be(address) __builtin_bswap32(ioread32(address))
#define iowrite16be(value, address) iowrite16(__builtin_bswap16(value), address)
#define iowrite32be(value, address) iowrite32(__builtin_bswap32(value), address)

/* By words where the registers' side is aligned, and by bytes elsewhere. */
void memcpy_fromio(void *to, const volatile void __iomem *from, size_t size);
void memcpy_toio(volatile void __iomem *to, const void *from, size_t size);
void memset_io(volatile void __iomem *to, int value, size_t size);

/* Many accesses to one register, as to a FIFO. */
#define __kmemu_read_each(type, reader, address, buffer, count) ({ \
	const volatile void __iomem *__fifo = (address); \
	type *__next = (void *)(buffer); \
	for (unsigned long __left = (count); __left > 0; __left--) \
		*__next++ = reader(__fifo); \
})
#define __kmemu_write_each(type, writer, address, buffer, count) ({ \
	volatile void __iomem *__fifo = (address); \
	const type *__next = (const void *)(buffer); \
	for (unsigned long __left = (count); __left > 0; __left--) \
		writer(*__next++, __fifo); \
})
#define ioread8_rep(...) __kmemu_read_each(u8, readb, __VA_ARGS__)
#define ioread16_rep(...) __kmemu_read_each(u16, readw, __VA_ARGS__)
#define ioread32_rep(...) __kmemu_read_each(u32, readl, __VA_ARGS__)
#define iowrite8_rep(...) __kmemu_write_each(u8, writeb, __VA_ARGS__)
#define iowrite16_rep(...) __kmemu_write_each(u16, writew, __VA_ARGS__)
#define iowrite32_rep(...) __kmemu_write_each(u32, writel, __VA_ARGS__)
#define readsb ioread8_rep
#define readsw ioread16_rep
#define readsl ioread32_rep
#define writesb iowrite8_rep
#define writesw iowrite16_rep
#define writesl iowrite32_rep
