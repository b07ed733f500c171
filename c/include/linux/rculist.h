/* Lists that readers walk while they change. A node is whole before it is linked, and still leads on once it is out. */
#pragma once
#include <linux/list.h>
#include <linux/rcupdate.h>

/* The steps of <linux/list.h> give a node its way on before anything leads to it, so they suit readers as they are. */
#define __kmemu_publishing(name, node_type, place_type) \
	static inline void name##_rcu(struct node_type *node, struct place_type *place) \
	{ \
		smp_wmb(); \
		name(node, place); \
	}
__kmemu_publishing(list_add, list_head, list_head)
__kmemu_publishing(list_add_tail, list_head, list_head)
__kmemu_publishing(hlist_add_head, hlist_node, hlist_head)

static inline void list_del_rcu(struct list_head *node) { __kmemu_take_out(node, node->next, LIST_POISON2); }

static inline void list_replace_rcu(struct list_head *leaving, struct list_head *coming)
{
	smp_wmb();
	list_replace(leaving, coming);
	leaving->prev = LIST_POISON2;
}

static inline void hlist_del_rcu(struct hlist_node *node) { __kmemu_htake_out(node, node->next, LIST_POISON2); }

static inline void hlist_del_init_rcu(struct hlist_node *node)
{
	if (node->pprev)
		__kmemu_htake_out(node, node->next, NULL);
}

#define INIT_LIST_HEAD_RCU INIT_LIST_HEAD
#define list_entry_rcu list_entry
#define list_first_or_null_rcu list_first_entry_or_null
#define list_for_each_entry_rcu(entry, head, member, ...) list_for_each_entry(entry, head, member)
#define list_for_each_entry_continue_rcu list_for_each_entry_continue
#define hlist_for_each_entry_rcu(entry, head, member, ...) hlist_for_each_entry(entry, head, member)
