/* A reserve of elements, for callers that must make progress when memory is short. */
#pragma once
#include <linux/slab.h>

typedef void *(mempool_alloc_t)(gfp_t gfp, void *pool_data);
typedef void(mempool_free_t)(void *element, void *pool_data);

/* The kernel writes these for you to read. */
typedef struct mempool_s {
	int min_nr;
	int curr_nr;
	void *pool_data;
} mempool_t;

mempool_t *mempool_create(int min_nr, mempool_alloc_t *take, mempool_free_t *give, void *pool_data);
mempool_t *mempool_create_kmalloc_pool(int min_nr, size_t size);
mempool_t *mempool_create_slab_pool(int min_nr, struct kmem_cache *cache);
mempool_t *mempool_create_page_pool(int min_nr, int order);
void mempool_destroy(mempool_t *pool);

/* The same, for a pool inside a struct of your own. */
int mempool_init(mempool_t *pool, int min_nr, mempool_alloc_t *take, mempool_free_t *give, void *pool_data);
int mempool_init_kmalloc_pool(mempool_t *pool, int min_nr, size_t size);
int mempool_init_slab_pool(mempool_t *pool, int min_nr, struct kmem_cache *cache);
int mempool_init_page_pool(mempool_t *pool, int min_nr, int order);
void mempool_exit(mempool_t *pool);

/* If the flags allow sleeping, it waits for an element, and never fails. */
void *mempool_alloc(mempool_t *pool, gfp_t gfp);
void mempool_free(void *element, mempool_t *pool);

/* Ready-made callbacks, whose pool_data is a size, a cache or an order. */
void *mempool_kmalloc(gfp_t gfp, void *size);
void mempool_kfree(void *element, void *size);
void *mempool_alloc_slab(gfp_t gfp, void *cache);
void mempool_free_slab(void *element, void *cache);
void *mempool_alloc_pages(gfp_t gfp, void *order);
void mempool_free_pages(void *element, void *order);
