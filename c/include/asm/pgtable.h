/* The kernel's part of the address space. The page tables themselves are not open to modules. */
#pragma once
#include <asm/page.h>

#define VMALLOC_START 0x60000000UL
#define VMALLOC_END 0x68000000UL

typedef struct {
	unsigned long pgprot;
} pgprot_t;

/* Readable and writable: the one protection that vmap gives. */
#define PAGE_KERNEL ((pgprot_t){ 3 })
