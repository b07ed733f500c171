/* References to pages, their addresses, and a process's pages. */
#pragma once
#include <asm/pgtable.h>
#include <linux/gfp.h>
#include <linux/kernel.h>
#include <linux/pfn.h>
#include <linux/rwsem.h>
#include <linux/sched.h>
#include <linux/shrinker.h>
#include <linux/slab.h>

#define PAGE_ALIGN(value) (((value) + (PAGE_SIZE - 1)) & ~(__typeof__((value) + 0UL))(PAGE_SIZE - 1))
#define PAGE_ALIGN_DOWN(value) ((value) & ~(__typeof__((value) + 0UL))(PAGE_SIZE - 1))
#define offset_in_page(address) ((unsigned long)(address) % PAGE_SIZE)
#define PAGE_ALIGNED(address) (offset_in_page(address) == 0)
#define nth_page(page, n) ((page) + (n))

/* Just past the end of low memory. */
void *__kmemu_high_memory(void);
#define high_memory (__kmemu_high_memory())
unsigned long totalram_pages(void);
unsigned long nr_free_pages(void);

void get_page(struct page *page);
void put_page(struct page *page);
int page_count(const struct page *page);
#define page_ref_count(page) page_count(page)

void *page_address(const struct page *page);
#define page_to_virt(page) page_address(page)
#define PageHighMem(page) (page_to_phys(page) >= (unsigned long)high_memory)

bool is_vmalloc_addr(const void *address);
struct page *vmalloc_to_page(const void *address);
#define vmalloc_to_pfn(address) page_to_pfn(vmalloc_to_page(address))

#define FOLL_WRITE 0x01
#define FOLL_LONGTERM 0x100

/* Pins all of the pages, or none. */
long pin_user_pages(unsigned long start, unsigned long count, unsigned int flags, struct page **pages);
#define pin_user_pages_fast(start, count, flags, pages) ((int)pin_user_pages(start, count, flags, pages))
void unpin_user_pages(struct page **pages, unsigned long count);
void unpin_user_page(struct page *page);
