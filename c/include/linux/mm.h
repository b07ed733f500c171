/* References to pages, their addresses, a process's pages, and mapping memory into a process. */
#pragma once
#include <asm/pgtable.h>
#include <linux/err.h>
#include <linux/errno.h>
#include <linux/gfp.h>
#include <linux/kernel.h>
#include <linux/mm_types.h>
#include <linux/mmap_lock.h>
#include <linux/page-flags.h>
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
#define FOLL_GET 0x02
#define FOLL_LONGTERM 0x100

/* Each gives how many pages it took, which may be fewer than `count`. Before 6.5 two had a last argument, NULL. */
long pin_user_pages(unsigned long start, unsigned long count, unsigned int flags, struct page **pages);
#define pin_user_pages(start, count, flags, pages, ...) pin_user_pages(start, count, flags, pages)
int pin_user_pages_fast(unsigned long start, int count, unsigned int flags, struct page **pages);
#define pin_user_pages_unlocked(start, count, pages, flags) pin_user_pages(start, count, flags, pages)
void unpin_user_pages(struct page **pages, unsigned long count);
void unpin_user_page(struct page *page);

long get_user_pages(unsigned long start, unsigned long count, unsigned int flags, struct page **pages);
#define get_user_pages(start, count, flags, pages, ...) get_user_pages(start, count, flags, pages)
int get_user_pages_fast(unsigned long start, int count, unsigned int flags, struct page **pages);
#define get_user_pages_unlocked(start, count, pages, flags) get_user_pages(start, count, flags, pages)

static inline void unpin_user_pages_dirty_lock(struct page **pages, unsigned long count, bool make_dirty)
{
	for (unsigned long i = 0; make_dirty && i < count; i++)
		set_page_dirty_lock(pages[i]);
	unpin_user_pages(pages, count);
}

static inline void release_pages(struct page **pages, int count)
{
	while (count-- > 0)
		put_page(*pages++);
}

#define vma_pages(vma) (((vma)->vm_end - (vma)->vm_start) / PAGE_SIZE)
#define vm_flags_init(vma, flags) ((void)((vma)->vm_flags = (flags)))
#define vm_flags_reset(vma, flags) vm_flags_init(vma, flags)
#define vm_flags_set(vma, flags) ((void)((vma)->vm_flags |= (flags)))
#define vm_flags_clear(vma, flags) ((void)((vma)->vm_flags &= ~(vm_flags_t)(flags)))
#define vm_flags_mod(vma, set, clear) (vm_flags_set(vma, set), vm_flags_clear(vma, clear))
#define vm_get_page_prot(flags) __pgprot((flags) & (VM_ACCESS_FLAGS | VM_SHARED))
#define is_cow_mapping(flags) (((flags) & (VM_MAYWRITE | VM_SHARED)) == VM_MAYWRITE)
#define vmf_error(error) ((vm_fault_t)((error) == -ENOMEM ? VM_FAULT_OOM : VM_FAULT_SIGBUS))

/* By frame number. The mapping holds no reference, so the memory must outlast it. */
int remap_pfn_range(struct vm_area_struct *vma, unsigned long address, unsigned long pfn, unsigned long size);
#define remap_pfn_range(vma, address, pfn, size, protection) \
	((void)pgprot_val(protection), remap_pfn_range(vma, address, pfn, size))
int io_remap_pfn_range(struct vm_area_struct *vma, unsigned long address, unsigned long pfn, unsigned long size);
#define io_remap_pfn_range(vma, address, pfn, size, protection) \
	((void)pgprot_val(protection), io_remap_pfn_range(vma, address, pfn, size))
int vm_iomap_memory(struct vm_area_struct *vma, phys_addr_t start, unsigned long size);
vm_fault_t vmf_insert_pfn(struct vm_area_struct *vma, unsigned long address, unsigned long pfn);
#define vmf_insert_pfn_prot(vma, address, pfn, protection) ((void)pgprot_val(protection), vmf_insert_pfn(vma, address, pfn))
void zap_vma_ptes(struct vm_area_struct *vma, unsigned long address, unsigned long size);

/* As pages. The mapping takes a reference to each. */
int vm_insert_page(struct vm_area_struct *vma, unsigned long address, struct page *page);
int vm_insert_pages(struct vm_area_struct *vma, unsigned long address, struct page **pages, unsigned long *count);
int vm_map_pages(struct vm_area_struct *vma, struct page **pages, unsigned long count);
int vm_map_pages_zero(struct vm_area_struct *vma, struct page **pages, unsigned long count);

static inline vm_fault_t vmf_insert_page(struct vm_area_struct *vma, unsigned long address, struct page *page)
{
	int result = vm_insert_page(vma, address, page);

	return result == 0 || result == -EBUSY ? VM_FAULT_NOPAGE : vmf_error(result);
}

/* The first area that ends after `address`, which need not hold it. */
struct vm_area_struct *find_vma(struct mm_struct *mm, unsigned long address);

static inline struct vm_area_struct *find_vma_intersection(struct mm_struct *mm, unsigned long start, unsigned long end)
{
	struct vm_area_struct *next = find_vma(mm, start);

	return next && next->vm_start < end ? next : NULL;
}

#define vma_lookup(mm, address) ({ unsigned long __at = (address); find_vma_intersection(mm, __at, __at + 1); })

/* Gives an address in the current process, or an error: see IS_ERR_VALUE. */
unsigned long vm_mmap(struct file *file, unsigned long address, unsigned long size, unsigned long protection,
		      unsigned long flags, unsigned long offset);
int vm_munmap(unsigned long address, size_t size);
