/* The board's caches are indexed by physical address, so two mappings of one page always agree and need no flush. */
#pragma once
#include <linux/mm.h>

#define flush_dcache_page(page) ((void)(page))
#define flush_cache_all() ((void)0)
#define flush_cache_mm(mm) ((void)(mm))
#define flush_cache_range(vma, start, end) ((void)(vma), (void)(start), (void)(end))
#define flush_cache_page(vma, address, pfn) ((void)(vma), (void)(address), (void)(pfn))
