/* Pages, and the ways to name one. Low memory is mapped at its physical address. */
#pragma once
#include <linux/types.h>

#define PAGE_SHIFT 12
#define PAGE_SIZE 4096UL
#define PAGE_MASK (~(PAGE_SIZE - 1))
#define PAGE_OFFSET 0UL

/* One entry of mem_map, so `page + n` is the page n frames on. Its contents are the kernel's. */
struct page {
	unsigned long __kernels[8];
};

int get_order(unsigned long size);

unsigned long page_to_pfn(const struct page *page);
struct page *pfn_to_page(unsigned long pfn);
int pfn_valid(unsigned long pfn);
phys_addr_t page_to_phys(const struct page *page);
#define phys_to_page(physical) pfn_to_page((physical) >> PAGE_SHIFT)

phys_addr_t virt_to_phys(const volatile void *address);
void *phys_to_virt(phys_addr_t physical);
#define __pa(address) virt_to_phys((const void *)(address))
#define __va(physical) phys_to_virt((phys_addr_t)(physical))
#define virt_to_pfn(address) ((unsigned long)(__pa(address) >> PAGE_SHIFT))
#define pfn_to_virt(pfn) __va((pfn) << PAGE_SHIFT)

/* These two take a pointer or an unsigned long. */
struct page *virt_to_page(const void *address);
#define virt_to_page(address) virt_to_page((const void *)(address))
bool virt_addr_valid(const void *address);
#define virt_addr_valid(address) virt_addr_valid((const void *)(address))

#define clear_page(address) ((void)__builtin_memset(address, 0, PAGE_SIZE))
#define copy_page(to, from) ((void)__builtin_memcpy(to, from, PAGE_SIZE))
