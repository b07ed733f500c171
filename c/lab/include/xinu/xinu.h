/* <xinu.h> for a student's own getmem.c and freemem.c: that of a Xinu program, and the free list. */
#pragma once
#include "../../../include/xinu.h"

/* Here these are the student's functions, and plain variables. */
#undef getmem
#undef freemem
#undef minheap
#undef maxheap

char *getmem(uint32 size);
syscall freemem(char *block, uint32 size);
void panic(char *message);

#define PAGE_SIZE 4096

/* The start of each free block. */
struct memblk {
	struct memblk *mnext;
	uint32 mlength;
};

/* mnext is the first free block, and mlength the sum of all their lengths. */
extern struct memblk memlist;
/* The heap's first byte, and its last. */
extern void *minheap, *maxheap;
