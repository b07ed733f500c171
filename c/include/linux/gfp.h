/* The flags that every allocation takes, and the page allocator. */
#pragma once
#include <asm/page.h>
#include <linux/types.h>

/* Where the memory may come from. All of a board's RAM lies below 4 GiB. */
#define __GFP_DMA 0x01u
#define __GFP_HIGHMEM 0x02u
#define __GFP_DMA32 0x04u

/* How hard to try. */
#define __GFP_HIGH 0x20u
#define __GFP_IO 0x40u
#define __GFP_FS 0x80u
#define __GFP_DIRECT_RECLAIM 0x400u
#define __GFP_KSWAPD_RECLAIM 0x800u
#define __GFP_RECLAIM (__GFP_DIRECT_RECLAIM | __GFP_KSWAPD_RECLAIM)
#define __GFP_NOFAIL 0x8000u
#define __GFP_NORETRY 0x10000u
#define __GFP_MEMALLOC 0x20000u
#define __GFP_NOMEMALLOC 0x80000u

/* What else to do. */
#define __GFP_ZERO 0x100u
#define __GFP_NOWARN 0x2000u
#define __GFP_COMP 0x40000u

/* Hints, which change nothing on these boards. */
#define __GFP_MOVABLE 0x08u
#define __GFP_RECLAIMABLE 0x10u
#define __GFP_RETRY_MAYFAIL 0x4000u
#define __GFP_ACCOUNT 0x400000u

#define GFP_KERNEL 0xcc0u
#define GFP_ATOMIC 0xa20u
#define GFP_NOWAIT 0x800u
#define GFP_NOIO 0xc00u
#define GFP_NOFS 0xc40u
#define GFP_USER 0x100cc0u
#define GFP_HIGHUSER (GFP_USER | __GFP_HIGHMEM)
#define GFP_HIGHUSER_MOVABLE (GFP_HIGHUSER | __GFP_MOVABLE)
#define GFP_KERNEL_ACCOUNT (GFP_KERNEL | __GFP_ACCOUNT)
#define GFP_DMA __GFP_DMA
#define GFP_DMA32 __GFP_DMA32

#define gfpflags_allow_blocking(gfp) (((gfp) & __GFP_DIRECT_RECLAIM) != 0)

/* The largest order, which is the board's choice and so no constant. */
unsigned int __kmemu_max_order(void);
#define MAX_ORDER ((int)__kmemu_max_order())
#define MAX_PAGE_ORDER MAX_ORDER

/* A board has one node, so each call that takes a node ignores it. */
#define NUMA_NO_NODE (-1)

struct page *alloc_pages(gfp_t gfp, unsigned int order);
struct page *alloc_page(gfp_t gfp);
#define alloc_pages_node(node, gfp, order) ((void)(node), alloc_pages(gfp, order))
void __free_pages(struct page *page, unsigned int order);
void __free_page(struct page *page);
void split_page(struct page *page, unsigned int order);

unsigned long __get_free_pages(gfp_t gfp, unsigned int order);
unsigned long __get_free_page(gfp_t gfp);
unsigned long __get_dma_pages(gfp_t gfp, unsigned int order);
unsigned long get_zeroed_page(gfp_t gfp);
void free_pages(unsigned long address, unsigned int order);
void free_page(unsigned long address);

void *alloc_pages_exact(size_t size, gfp_t gfp);
void free_pages_exact(void *address, size_t size);
