/* Between physical addresses and frame numbers. */
#pragma once
#include <asm/page.h>

#define PFN_DOWN(bytes) ((bytes) / PAGE_SIZE)
#define PFN_UP(bytes) PFN_DOWN((bytes) + (PAGE_SIZE - 1))
#define PFN_ALIGN(bytes) (PFN_UP((unsigned long)(bytes)) * PAGE_SIZE)
#define PFN_PHYS(pfn) ((phys_addr_t)(pfn) * PAGE_SIZE)
#define PHYS_PFN(physical) ((unsigned long)PFN_DOWN(physical))
