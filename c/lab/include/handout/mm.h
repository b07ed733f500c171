/* For a student's mm.c that has no mm.h beside it. kmemu reads the file, and defines the KMEMU_ macros to suit it. */
#pragma once
#include <stdio.h>

#ifdef KMEMU_NEWEST_HANDOUT
#include <stdbool.h>
bool mm_init(void);
#else
int mm_init(void);
#endif

void *mm_malloc(size_t size);
void mm_free(void *block);
void *mm_realloc(void *block, size_t size);

#ifndef KMEMU_CLASSIC_HANDOUT
void *mm_calloc(size_t count, size_t size);
#endif

#ifdef KMEMU_CHECKHEAP_RESULT
KMEMU_CHECKHEAP_RESULT mm_checkheap(int);
#endif

typedef struct {
	char *teamname, *name1, *id1, *name2, *id2, *name3, *id3;
} team_t;
