/* Singly linked stacks that any context may add to, with no lock. */
#pragma once
#include <kmemu/chain.h>
#include <linux/kernel.h>

struct llist_node {
	struct llist_node *next;
};

struct llist_head {
	struct llist_node *first;
};

#define LLIST_HEAD_INIT(name) { NULL }
#define LLIST_HEAD(name) struct llist_head name = { NULL }
#define llist_entry container_of

static inline void init_llist_head(struct llist_head *head) { head->first = NULL; }
static inline bool llist_empty(const struct llist_head *head) { return !READ_ONCE(head->first); }
static inline struct llist_node *llist_next(struct llist_node *node) { return node->next; }

/* Gives true if the list was empty. */
static inline bool llist_add_batch(struct llist_node *first, struct llist_node *last, struct llist_head *head)
{
	unsigned long mask = __kmemu_local_irq_save();
	bool was_empty = !head->first;

	last->next = head->first;
	head->first = first;
	local_irq_restore(mask);
	return was_empty;
}

static inline struct llist_node *__kmemu_llist_take(struct llist_head *head, bool takes_all)
{
	unsigned long mask = __kmemu_local_irq_save();
	struct llist_node *taken = head->first;

	head->first = taken && !takes_all ? taken->next : NULL;
	local_irq_restore(mask);
	return taken;
}

static inline bool llist_add(struct llist_node *node, struct llist_head *head) { return llist_add_batch(node, node, head); }
#define llist_del_first(head) __kmemu_llist_take(head, false)
#define llist_del_all(head) __kmemu_llist_take(head, true)
#define __llist_add llist_add
#define __llist_del_all llist_del_all

#define llist_for_each(node, first) __kmemu_chain(node, first, (node)->next)
#define llist_for_each_safe(node, ahead, first) __kmemu_chain_safe(node, ahead, first, (node)->next)

#define __kmemu_llist_after(entry, member) __kmemu_holder_like(entry, (entry)->member.next, member)
#define llist_for_each_entry(entry, first, member) \
	__kmemu_chain(entry, __kmemu_holder_like(entry, first, member), __kmemu_llist_after(entry, member))
#define llist_for_each_entry_safe(entry, ahead, first, member) \
	__kmemu_chain_safe(entry, ahead, __kmemu_holder_like(entry, first, member), __kmemu_llist_after(entry, member))

/* Moving a stack onto another, node by node, turns it over. */
static inline struct llist_node *llist_reverse_order(struct llist_node *first)
{
	struct llist_head from = { first }, to = { NULL };

	while (!llist_empty(&from))
		llist_add(llist_del_first(&from), &to);
	return to.first;
}
