/* Memory that is contiguous only in the kernel's address space. */
#pragma once
#include <asm/pgtable.h>
#include <linux/mm.h>

void *vmalloc(unsigned long size);
void *vzalloc(unsigned long size);
void *vmalloc_array(size_t count, size_t size);
void *vcalloc(size_t count, size_t size);
void vfree(const void *block);

#define vmalloc_node(size, node) ((void)(node), vmalloc(size))
#define vzalloc_node(size, node) ((void)(node), vzalloc(size))
#define vmalloc_32(size) vmalloc(size)

/* Zeroed whole pages: the only ones that remap_vmalloc_range takes. */
void *vmalloc_user(unsigned long size);
#define vmalloc_32_user(size) vmalloc_user(size)
int remap_vmalloc_range(struct vm_area_struct *vma, void *block, unsigned long skipped_pages);

#define VM_MAP 0x4

void *__kmemu_vmap(struct page **pages, unsigned int count, unsigned long flags, unsigned long protection);
#define vmap(pages, count, flags, protection) __kmemu_vmap(pages, count, flags, (protection).pgprot)
void vunmap(const void *address);
