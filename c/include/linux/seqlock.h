/* Locks whose readers try again if a writer came. The count is odd during a write. */
#pragma once
#include <asm/barrier.h>
#include <linux/spinlock.h>

typedef struct {
	unsigned int sequence;
} seqcount_t;

typedef struct {
	seqcount_t seqcount;
	spinlock_t lock;
} seqlock_t;

#define SEQCNT_ZERO(name) { 0 }
#define DEFINE_SEQLOCK(name) seqlock_t name = { { 0 }, __SPIN_LOCK_UNLOCKED(name) }
#define seqcount_init(count) ((void)((count)->sequence = 0))
#define seqlock_init(seq) (seqcount_init(&(seq)->seqcount), spin_lock_init(&(seq)->lock))

/* An interrupt or another task may come on either side of a step. */
static inline void __kmemu_seqcount_step(seqcount_t *count)
{
	smp_mb();
	count->sequence++;
	smp_mb();
}
#define write_seqcount_begin __kmemu_seqcount_step
#define write_seqcount_end __kmemu_seqcount_step

/* If a write starts just after the wait, rounding down gives a count that is gone, and so the reader tries again. */
static inline unsigned int read_seqcount_begin(const seqcount_t *count)
{
	while (count->sequence % 2)
		cpu_relax();
	return smp_load_acquire(&count->sequence) / 2 * 2;
}

static inline int read_seqcount_retry(const seqcount_t *count, unsigned int start)
{
	smp_rmb();
	return count->sequence != start;
}

#define read_seqbegin(seq) read_seqcount_begin(&(seq)->seqcount)
#define read_seqretry(seq, start) read_seqcount_retry(&(seq)->seqcount, start)

static inline void write_seqlock(seqlock_t *seq)
{
	spin_lock(&seq->lock);
	__kmemu_seqcount_step(&seq->seqcount);
}

static inline void write_sequnlock(seqlock_t *seq)
{
	__kmemu_seqcount_step(&seq->seqcount);
	spin_unlock(&seq->lock);
}

#define write_seqlock_bh(seq) (local_bh_disable(), write_seqlock(seq))
#define write_sequnlock_bh(seq) (write_sequnlock(seq), local_bh_enable())
#define write_seqlock_irq(seq) (local_irq_disable(), write_seqlock(seq))
#define write_sequnlock_irq(seq) (write_sequnlock(seq), local_irq_enable())
#define write_seqlock_irqsave(seq, flags) (local_irq_save(flags), write_seqlock(seq))
#define write_sequnlock_irqrestore(seq, flags) (write_sequnlock(seq), local_irq_restore(flags))
