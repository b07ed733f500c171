/* Device registers. A write takes its value first. */
#pragma once
#include <asm/barrier.h>
#include <asm/page.h>
#include <linux/kernel.h>
#include <linux/types.h>

void __iomem *ioremap(phys_addr_t physical, size_t size);
void iounmap(volatile void __iomem *address);
#define ioremap_nocache ioremap
#define ioremap_wc ioremap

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

/* The bus has 32 bits, so each of these is two accesses, the low word first. */
u64 readq(const volatile void __iomem *address);
void writeq(u64 value, volatile void __iomem *address);
#define ioread64 readq
#define iowrite64 writeq
#define lo_hi_readq readq
#define lo_hi_writeq writeq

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

#define ioread16be(address) __builtin_bswap16(ioread16(address))
#define ioread32be(address) __builtin_bswap32(ioread32(address))
#define iowrite16be(value, address) iowrite16(__builtin_bswap16(value), address)
#define iowrite32be(value, address) iowrite32(__builtin_bswap32(value), address)

/* By words where the registers' side is aligned, and by bytes elsewhere. */
void memcpy_fromio(void *to, const volatile void __iomem *from, size_t size);
void memcpy_toio(volatile void __iomem *to, const void *from, size_t size);
void memset_io(volatile void __iomem *to, int value, size_t size);
