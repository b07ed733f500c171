/* For a student's mm.c that has no memlib.h beside it. */
#pragma once
#include <stdint.h>
#include <unistd.h>

/* Grows the heap, and gives its old end; or (void *)-1. The heap never shrinks. */
void *mem_sbrk(intptr_t bytes);
void *mem_heap_lo(void);
/* The heap's last byte. */
void *mem_heap_hi(void);
size_t mem_heapsize(void);
size_t mem_pagesize(void);
void mem_init();
void mem_reset_brk(void);

#ifdef KMEMU_NEWEST_HANDOUT
#include <stdbool.h>
uint64_t mem_read(const void *from, size_t size);
void mem_write(void *to, uint64_t value, size_t size);
void *mem_memcpy(void *to, const void *from, size_t size);
void *mem_memset(void *to, int value, size_t size);

/* One course's names for the same calls. */
void *mm_sbrk(intptr_t bytes);
void *mm_heap_lo(void);
void *mm_heap_hi(void);
size_t mm_heapsize(void);
size_t mm_pagesize(void);
void *mm_memcpy(void *to, const void *from, size_t size);
void *mm_memset(void *to, int value, size_t size);
#endif
