/* Lists that readers walk while they change. A node is whole before it is linked, and still leads on once it is out. */
#pragma once
#include <linux/list.h>
#include <linux/rcupdate.h>

static inline void list_add_rcu(struct list_head *node, struct list_head *head)
{
	*node = (struct list_head){ head->next, head };
	rcu_assign_pointer(head->next, node);
	node->next->prev = node;
}

static inline void list_add_tail_rcu(struct list_head *node, struct list_head *head) { list_add_rcu(node, head->prev); }

static inline void list_del_rcu(struct list_head *node)
{
	__list_del_entry(node);
	node->prev = LIST_POISON2;
}

static inline void list_replace_rcu(struct list_head *leaving, struct list_head *coming)
{
	*coming = *leaving;
	rcu_assign_pointer(coming->prev->next, coming);
	coming->next->prev = coming;
	leaving->prev = LIST_POISON2;
}

static inline void hlist_add_head_rcu(struct hlist_node *node, struct hlist_head *head)
{
	*node = (struct hlist_node){ head->first, &head->first };
	rcu_assign_pointer(head->first, node);
	if (node->next)
		node->next->pprev = &node->next;
}

static inline void hlist_del_rcu(struct hlist_node *node)
{
	__hlist_del(node);
	node->pprev = LIST_POISON2;
}

static inline void hlist_del_init_rcu(struct hlist_node *node)
{
	if (node->pprev)
		__hlist_del(node);
	node->pprev = NULL;
}

#define INIT_LIST_HEAD_RCU INIT_LIST_HEAD
#define list_entry_rcu list_entry
#define list_first_or_null_rcu list_first_entry_or_null
#define list_for_each_entry_rcu(entry, head, member, ...) list_for_each_entry(entry, head, member)
#define list_for_each_entry_continue_rcu list_for_each_entry_continue
#define hlist_for_each_entry_rcu(entry, head, member, ...) hlist_for_each_entry(entry, head, member)
