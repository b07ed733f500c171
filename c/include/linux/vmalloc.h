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
#define vmalloc_user(size) vzalloc(size)

#define VM_MAP 0x4

void *__kmemu_vmap(struct page **pages, unsigned int count, unsigned long flags, unsigned long protection);
#define vmap(pages, count, flags, protection) __kmemu_vmap(pages, count, flags, (protection).pgprot)
void vunmap(const void *address);
