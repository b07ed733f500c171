/* RCU, as on one CPU whose readers cannot be preempted. See c/bindings/library/rcu.ts. */
#pragma once
#include <linux/kernel.h>

struct rcu_head {
	struct rcu_head *next;
	void (*func)(struct rcu_head *head);
};
typedef void (*rcu_callback_t)(struct rcu_head *head);

#define rcu_read_lock preempt_disable
#define rcu_read_unlock preempt_enable
#define rcu_read_lock_sched preempt_disable
#define rcu_read_unlock_sched preempt_enable
#define rcu_read_lock_bh local_bh_disable
#define rcu_read_unlock_bh local_bh_enable
#define rcu_read_lock_held() (!preemptible())

#define rcu_dereference READ_ONCE
#define rcu_dereference_bh READ_ONCE
#define rcu_dereference_sched READ_ONCE
#define rcu_dereference_raw READ_ONCE
#define rcu_access_pointer READ_ONCE
#define rcu_dereference_check(pointer, condition) READ_ONCE(pointer)
#define rcu_dereference_protected(pointer, condition) (pointer)
#define RCU_INIT_POINTER WRITE_ONCE
#define rcu_assign_pointer(pointer, value) smp_store_release(&(pointer), value)
#define rcu_replace_pointer(pointer, value, condition) \
	({ __auto_type __replaced = (pointer); rcu_assign_pointer(pointer, value); __replaced; })

void synchronize_rcu(void);
#define synchronize_rcu_expedited synchronize_rcu
void call_rcu(struct rcu_head *head, rcu_callback_t callback);
void rcu_barrier(void);
void __kmemu_kfree_rcu(const void *block);
#define kfree_rcu(block, member) __kmemu_kfree_rcu(block)
#define kvfree_rcu kfree_rcu
