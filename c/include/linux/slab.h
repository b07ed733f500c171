/* The kmalloc family, and caches of objects of one size. */
#pragma once
#include <linux/gfp.h>
#include <linux/kernel.h>
#include <linux/spinlock.h>
#include <linux/types.h>
#include <linux/workqueue.h>

#define ZERO_SIZE_PTR ((void *)16)
#define ZERO_OR_NULL_PTR(pointer) ((unsigned long)(pointer) <= 16)
#define ARCH_KMALLOC_MINALIGN 8
#define KMALLOC_MIN_SIZE 8
#define KMALLOC_MAX_SIZE (PAGE_SIZE << MAX_ORDER)

void *kmalloc(size_t size, gfp_t gfp);
void *kzalloc(size_t size, gfp_t gfp);
void *kmalloc_array(size_t count, size_t size, gfp_t gfp);
void *kcalloc(size_t count, size_t size, gfp_t gfp);
void *krealloc(const void *block, size_t size, gfp_t gfp);
void *krealloc_array(void *block, size_t count, size_t size, gfp_t gfp);
void kfree(const void *block);
void kfree_sensitive(const void *block);
#define kzfree(block) kfree_sensitive(block)
size_t ksize(const void *block);

void *kmemdup(const void *source, size_t size, gfp_t gfp);
char *kmemdup_nul(const char *source, size_t length, gfp_t gfp);
char *kstrdup(const char *source, gfp_t gfp);
char *kstrndup(const char *source, size_t max_length, gfp_t gfp);

void *kvmalloc(size_t size, gfp_t gfp);
void *kvzalloc(size_t size, gfp_t gfp);
void *kvmalloc_array(size_t count, size_t size, gfp_t gfp);
void *kvcalloc(size_t count, size_t size, gfp_t gfp);
void kvfree(const void *block);

/* kvrealloc(block, size, gfp), or as before Linux 6.12, kvrealloc(block, old_size, size, gfp). */
void *kvrealloc(const void *block, size_t size, gfp_t gfp);
void *__kmemu_kvrealloc_sized(const void *block, size_t old_size, size_t size, gfp_t gfp);
#define __kmemu_fifth(a, b, c, d, fifth, ...) fifth
#define kvrealloc(...) __kmemu_fifth(__VA_ARGS__, __kmemu_kvrealloc_sized, kvrealloc, )(__VA_ARGS__)

#define kmalloc_node(size, gfp, node) ((void)(node), kmalloc(size, gfp))
#define kzalloc_node(size, gfp, node) ((void)(node), kzalloc(size, gfp))
#define kcalloc_node(count, size, gfp, node) ((void)(node), kcalloc(count, size, gfp))
#define kmalloc_array_node(count, size, gfp, node) ((void)(node), kmalloc_array(count, size, gfp))
#define kvmalloc_node(size, gfp, node) ((void)(node), kvmalloc(size, gfp))
#define kvzalloc_node(size, gfp, node) ((void)(node), kvzalloc(size, gfp))

#define SLAB_HWCACHE_ALIGN 0x2000u
#define SLAB_CACHE_DMA 0x4000u
#define SLAB_PANIC 0x40000u

/* These ask for checks that the checker makes on every cache. */
#define SLAB_CONSISTENCY_CHECKS 0x100u
#define SLAB_RED_ZONE 0x400u
#define SLAB_POISON 0x800u
#define SLAB_STORE_USER 0x10000u

/* Hints, which change nothing on these boards. */
#define SLAB_CACHE_DMA32 0x8000u
#define SLAB_RECLAIM_ACCOUNT 0x20000u
#define SLAB_TEMPORARY SLAB_RECLAIM_ACCOUNT
#define SLAB_MEM_SPREAD 0x100000u
#define SLAB_NO_MERGE 0x1000000u
#define SLAB_ACCOUNT 0x4000000u

struct kmem_cache;

struct kmem_cache *kmem_cache_create(const char *name, unsigned int size, unsigned int align, slab_flags_t flags,
				     void (*constructor)(void *object));
#define KMEM_CACHE(tag, flags) kmem_cache_create(#tag, sizeof(struct tag), _Alignof(struct tag), flags, 0)
void *kmem_cache_alloc(struct kmem_cache *cache, gfp_t gfp);
void *kmem_cache_zalloc(struct kmem_cache *cache, gfp_t gfp);
#define kmem_cache_alloc_node(cache, gfp, node) ((void)(node), kmem_cache_alloc(cache, gfp))
void kmem_cache_free(struct kmem_cache *cache, void *object);
unsigned int kmem_cache_size(struct kmem_cache *cache);
int kmem_cache_shrink(struct kmem_cache *cache);
void kmem_cache_destroy(struct kmem_cache *cache);
