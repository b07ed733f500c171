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

/* A process's rights come from vm_flags. Registers are never cached and RAM always is, so a cache mode is only a mark. */
#define __pgprot(value) ((pgprot_t){ value })
#define pgprot_val(protection) ((protection).pgprot)
#define PAGE_NONE __pgprot(0)
#define PAGE_READONLY __pgprot(0x1)
#define PAGE_COPY __pgprot(0x3)
#define PAGE_SHARED __pgprot(0xb)
#define pgprot_noncached(protection) __pgprot(pgprot_val(protection) | 0x10)
#define pgprot_writecombine(protection) __pgprot(pgprot_val(protection) | 0x20)
#define pgprot_writethrough(protection) __pgprot(pgprot_val(protection) | 0x40)
#define pgprot_device(protection) pgprot_noncached(protection)
#define pgprot_dmacoherent(protection) pgprot_noncached(protection)
#define pgprot_decrypted(protection) (protection)
#define pgprot_encrypted(protection) (protection)
