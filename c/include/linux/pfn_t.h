/* A frame number with flags, as vmf_insert_mixed takes. No flag matters here. */
#pragma once
#include <linux/mm.h>

typedef struct {
	u64 val;
} pfn_t;

#define PFN_DEV (1ULL << 61)
#define PFN_MAP (1ULL << 60)

#define __pfn_to_pfn_t(pfn, flags) ((pfn_t){ (flags) | (pfn) })
#define pfn_to_pfn_t(pfn) __pfn_to_pfn_t(pfn, 0)
#define page_to_pfn_t(page) pfn_to_pfn_t(page_to_pfn(page))
#define phys_to_pfn_t(physical, flags) __pfn_to_pfn_t((physical) >> PAGE_SHIFT, flags)
#define pfn_t_to_pfn(pfn) ((unsigned long)(pfn).val)
#define vmf_insert_mixed(vma, address, pfn) vmf_insert_pfn(vma, address, pfn_t_to_pfn(pfn))
