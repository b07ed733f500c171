/* Barriers. This CPU reorders nothing, so each is only a point at which an interrupt may come. */
#pragma once
#include <linux/compiler.h>

void mb(void);
void rmb(void);
void wmb(void);
void dma_rmb(void);
void dma_wmb(void);
void smp_mb(void);
void smp_rmb(void);
void smp_wmb(void);

#define dma_mb() mb()
#define smp_mb__before_atomic() smp_mb()
#define smp_mb__after_atomic() smp_mb()
#define smp_store_mb(variable, value) do { WRITE_ONCE(variable, value); smp_mb(); } while (0)
#define smp_store_release(pointer, value) do { smp_mb(); WRITE_ONCE(*(pointer), value); } while (0)
#define smp_load_acquire(pointer) ({ __auto_type __acquired = READ_ONCE(*(pointer)); smp_mb(); __acquired; })
