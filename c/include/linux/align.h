/* Rounding to a power of two. */
#pragma once

#define ALIGN_DOWN(value, to) ((value) & -(__typeof__((value) + 0))(to))
#define ALIGN(value, to) ALIGN_DOWN((value) + ((__typeof__((value) + 0))(to) - 1), to)
#define IS_ALIGNED(value, to) (!((value) & ((to) - 1)))
#define PTR_ALIGN(pointer, to) ((__typeof__(&*(pointer)))ALIGN((unsigned long)(pointer), to))
#define PTR_ALIGN_DOWN(pointer, to) ((__typeof__(&*(pointer)))ALIGN_DOWN((unsigned long)(pointer), to))
