/* Intrusive lists: rings with a head, and hlists, whose head is one pointer. */
#pragma once
#include <kmemu/chain.h>
#include <linux/container_of.h>
#include <linux/poison.h>
#include <linux/types.h>

#define LIST_HEAD_INIT(name) { .next = &(name), .prev = &(name) }
#define LIST_HEAD(name) struct list_head name = LIST_HEAD_INIT(name)

/* Each makes a report. */
void __kmemu_list_deleted_twice(const void *node) __noreturn;
void __kmemu_list_added_twice(const void *node) __noreturn;

/* Every change to a ring is made of this step: `after` now follows `before`. */
static inline void __kmemu_link(struct list_head *before, struct list_head *after)
{
	before->next = after;
	after->prev = before;
}

/* Puts the chain from `first` to `last` after `place`. */
static inline void __kmemu_insert(struct list_head *place, struct list_head *first, struct list_head *last)
{
	__kmemu_link(last, place->next);
	__kmemu_link(place, first);
}

static inline void INIT_LIST_HEAD(struct list_head *head) { __kmemu_link(head, head); }

/* Questions */

static inline int list_empty(const struct list_head *head) { return head->next == head; }
static inline int list_empty_careful(const struct list_head *head) { return list_empty(head) && head->prev == head; }
static inline int list_is_singular(const struct list_head *head) { return !list_empty(head) && head->next->next == head; }
static inline int list_is_head(const struct list_head *node, const struct list_head *head) { return node == head; }
static inline int list_is_first(const struct list_head *node, const struct list_head *head) { return node->prev == head; }
static inline int list_is_last(const struct list_head *node, const struct list_head *head) { return node->next == head; }

static inline size_t list_count_nodes(const struct list_head *head)
{
	size_t count = 0;

	for (const struct list_head *node = head->next; node != head; node = node->next)
		count++;
	return count;
}

/* One node at a time */

static inline void list_add(struct list_head *node, struct list_head *head)
{
	struct list_head *after = head->next;

	if (node == head || node == after)
		__kmemu_list_added_twice(node);
	__kmemu_link(node, after);
	__kmemu_link(head, node);
}

static inline void list_add_tail(struct list_head *node, struct list_head *head) { list_add(node, head->prev); }

static inline void __list_del_entry(struct list_head *node)
{
	struct list_head *before = node->prev;

	if (before == LIST_POISON2)
		__kmemu_list_deleted_twice(node);
	__kmemu_link(before, node->next);
}

/* Closes the ring over `node`, and leaves the node's own links as given. */
static inline void __kmemu_take_out(struct list_head *node, void *next, void *prev)
{
	__list_del_entry(node);
	node->prev = prev;
	node->next = next;
}

static inline void list_del(struct list_head *node) { __kmemu_take_out(node, LIST_POISON1, LIST_POISON2); }
static inline void list_del_init(struct list_head *node) { __kmemu_take_out(node, node, node); }
#define list_del_init_careful list_del_init

static inline void list_move(struct list_head *node, struct list_head *head)
{
	__list_del_entry(node);
	__kmemu_insert(head, node, node);
}

static inline void list_move_tail(struct list_head *node, struct list_head *head)
{
	__list_del_entry(node);
	__kmemu_insert(head->prev, node, node);
}

static inline void list_replace(struct list_head *leaving, struct list_head *coming)
{
	__kmemu_link(coming, leaving->next);
	__kmemu_link(leaving->prev, coming);
}

static inline void list_replace_init(struct list_head *leaving, struct list_head *coming)
{
	list_add(coming, leaving);
	list_del_init(leaving);
}

static inline void list_swap(struct list_head *a, struct list_head *b)
{
	struct list_head marker;

	list_replace(a, &marker);
	list_replace(b, a);
	list_replace(&marker, b);
}

/* A ring turns when its head moves. */
static inline void list_rotate_to_front(struct list_head *node, struct list_head *head)
{
	if (head->next != node)
		list_move(head, node->prev);
}

static inline void list_rotate_left(struct list_head *head)
{
	if (!list_empty(head))
		list_move(head, head->next);
}

/* Many nodes at a time */

static inline void list_bulk_move_tail(struct list_head *head, struct list_head *first, struct list_head *last)
{
	__kmemu_link(first->prev, last->next);
	__kmemu_insert(head->prev, first, last);
}

static inline void list_splice(const struct list_head *from, struct list_head *head)
{
	if (!list_empty(from))
		__kmemu_insert(head, from->next, from->prev);
}

static inline void list_splice_init(struct list_head *from, struct list_head *head)
{
	list_splice(from, head);
	INIT_LIST_HEAD(from);
}

static inline void list_splice_tail(struct list_head *from, struct list_head *head) { list_splice(from, head->prev); }
static inline void list_splice_tail_init(struct list_head *from, struct list_head *head) { list_splice_init(from, head->prev); }

/* Makes `to` a list of the nodes of `head` that come before `node`. */
static inline void list_cut_before(struct list_head *to, struct list_head *head, struct list_head *node)
{
	INIT_LIST_HEAD(to);
	if (node != head->next)
		list_bulk_move_tail(to, head->next, node->prev);
}

/* The same, with `node` itself. */
static inline void list_cut_position(struct list_head *to, struct list_head *head, struct list_head *node)
{
	if (!list_empty(head))
		list_cut_before(to, head, node->next);
}

/* From nodes to the entries that hold them */

#define list_entry container_of
#define __kmemu_entry_like(entry, node, member) container_of(node, __typeof__(*(entry)), member)
#define list_first_entry(head, type, member) container_of((head)->next, type, member)
#define list_last_entry(head, type, member) container_of((head)->prev, type, member)
#define list_first_entry_or_null(head, type, member) \
	({ \
		const struct list_head *__ring = (head); \
		list_empty(__ring) ? NULL : list_first_entry(__ring, type, member); \
	})
#define list_next_entry(entry, member) __kmemu_entry_like(entry, (entry)->member.next, member)
#define list_prev_entry(entry, member) __kmemu_entry_like(entry, (entry)->member.prev, member)
#define list_entry_is_head(entry, head, member) ((head) == &(entry)->member)
#define list_prepare_entry(entry, head, member) ((entry) ? (entry) : __kmemu_entry_like(entry, head, member))
#define list_safe_reset_next(entry, ahead, member) ((ahead) = list_next_entry(entry, member))

#define __kmemu_circular(entry, head, member, way) \
	__kmemu_entry_like(entry, (entry)->member.way == (head) ? (head)->way : (entry)->member.way, member)
#define list_next_entry_circular(entry, head, member) __kmemu_circular(entry, head, member, next)
#define list_prev_entry_circular(entry, head, member) __kmemu_circular(entry, head, member, prev)

/* Walks. `way` is next or prev. A safe walk keeps one step ahead, so that the body may delete where it stands. */

#define __kmemu_walk(node, start, head, way) for ((node) = (start); (node) != (head); (node) = (node)->way)
#define __kmemu_walk_safe(node, ahead, head, way) \
	for ((node) = (head)->way; (ahead) = (node)->way, (node) != (head); (node) = (ahead))

#define list_for_each(node, head) __kmemu_walk(node, (head)->next, head, next)
#define list_for_each_prev(node, head) __kmemu_walk(node, (head)->prev, head, prev)
#define list_for_each_continue(node, head) __kmemu_walk(node, (node)->next, head, next)
#define list_for_each_safe(node, ahead, head) __kmemu_walk_safe(node, ahead, head, next)
#define list_for_each_prev_safe(node, ahead, head) __kmemu_walk_safe(node, ahead, head, prev)

#define __kmemu_entries(entry, start, head, member, way) \
	for ((entry) = __kmemu_entry_like(entry, start, member); !list_entry_is_head(entry, head, member); \
	     (entry) = list_##way##_entry(entry, member))
#define __kmemu_entries_safe(entry, ahead, start, head, member, way) \
	for ((entry) = __kmemu_entry_like(entry, start, member); \
	     (ahead) = list_##way##_entry(entry, member), !list_entry_is_head(entry, head, member); (entry) = (ahead))

#define list_for_each_entry(entry, head, member) __kmemu_entries(entry, (head)->next, head, member, next)
#define list_for_each_entry_reverse(entry, head, member) __kmemu_entries(entry, (head)->prev, head, member, prev)
#define list_for_each_entry_from(entry, head, member) __kmemu_entries(entry, &(entry)->member, head, member, next)
#define list_for_each_entry_from_reverse(entry, head, member) __kmemu_entries(entry, &(entry)->member, head, member, prev)
#define list_for_each_entry_continue(entry, head, member) __kmemu_entries(entry, (entry)->member.next, head, member, next)
#define list_for_each_entry_continue_reverse(entry, head, member) \
	__kmemu_entries(entry, (entry)->member.prev, head, member, prev)
#define list_for_each_entry_safe(entry, ahead, head, member) \
	__kmemu_entries_safe(entry, ahead, (head)->next, head, member, next)
#define list_for_each_entry_safe_reverse(entry, ahead, head, member) \
	__kmemu_entries_safe(entry, ahead, (head)->prev, head, member, prev)
#define list_for_each_entry_safe_from(entry, ahead, head, member) \
	__kmemu_entries_safe(entry, ahead, &(entry)->member, head, member, next)
#define list_for_each_entry_safe_continue(entry, ahead, head, member) \
	__kmemu_entries_safe(entry, ahead, (entry)->member.next, head, member, next)

/* hlists */

#define HLIST_HEAD_INIT { NULL }
#define HLIST_HEAD(name) struct hlist_head name = HLIST_HEAD_INIT

/* Every change to an hlist is made of this step: `link` now leads to `node`, which may be NULL. */
static inline void __kmemu_hlink(struct hlist_node **link, struct hlist_node *node)
{
	*link = node;
	if (node)
		node->pprev = link;
}

static inline void __kmemu_hinsert(struct hlist_node **link, struct hlist_node *node)
{
	__kmemu_hlink(&node->next, *link);
	__kmemu_hlink(link, node);
}

static inline void INIT_HLIST_HEAD(struct hlist_head *head) { head->first = NULL; }

static inline void INIT_HLIST_NODE(struct hlist_node *node)
{
	node->pprev = NULL;
	node->next = NULL;
}

static inline int hlist_empty(const struct hlist_head *head) { return head->first == NULL; }
static inline int hlist_unhashed(const struct hlist_node *node) { return node->pprev == NULL; }
#define hlist_unhashed_lockless hlist_unhashed
static inline bool hlist_fake(struct hlist_node *node) { return node->pprev == &node->next; }

static inline bool hlist_is_singular_node(struct hlist_node *node, struct hlist_head *head)
{
	return head->first == node && node->next == NULL;
}

static inline void hlist_add_head(struct hlist_node *node, struct hlist_head *head) { __kmemu_hinsert(&head->first, node); }
static inline void hlist_add_before(struct hlist_node *node, struct hlist_node *place) { __kmemu_hinsert(place->pprev, node); }
static inline void hlist_add_behind(struct hlist_node *node, struct hlist_node *place) { __kmemu_hinsert(&place->next, node); }
static inline void hlist_add_fake(struct hlist_node *node) { node->pprev = &node->next; }

static inline void __hlist_del(struct hlist_node *node)
{
	struct hlist_node **link = node->pprev;

	if (link == LIST_POISON2)
		__kmemu_list_deleted_twice(node);
	__kmemu_hlink(link, node->next);
}

/* Closes the chain over `node`, and leaves the node's own links as given. */
static inline void __kmemu_htake_out(struct hlist_node *node, void *next, void *pprev)
{
	__hlist_del(node);
	node->pprev = pprev;
	node->next = next;
}

static inline void hlist_del(struct hlist_node *node) { __kmemu_htake_out(node, LIST_POISON1, LIST_POISON2); }

static inline void hlist_del_init(struct hlist_node *node)
{
	if (node->pprev)
		__kmemu_htake_out(node, NULL, NULL);
}

static inline void hlist_move_list(struct hlist_head *from, struct hlist_head *to)
{
	__kmemu_hlink(&to->first, from->first);
	INIT_HLIST_HEAD(from);
}

#define hlist_entry container_of
#define hlist_entry_safe __kmemu_holder
#define __kmemu_hentries(entry, start, member) \
	__kmemu_chain(entry, start, __kmemu_holder_like(entry, (entry)->member.next, member))

#define hlist_for_each(node, head) __kmemu_chain(node, (head)->first, (node)->next)
#define hlist_for_each_safe(node, ahead, head) __kmemu_chain_safe(node, ahead, (head)->first, (node)->next)
#define hlist_for_each_entry(entry, head, member) \
	__kmemu_hentries(entry, __kmemu_holder_like(entry, (head)->first, member), member)
#define hlist_for_each_entry_continue(entry, member) \
	__kmemu_hentries(entry, __kmemu_holder_like(entry, (entry)->member.next, member), member)
#define hlist_for_each_entry_from(entry, member) __kmemu_hentries(entry, &*(entry), member)
#define hlist_for_each_entry_safe(entry, ahead, head, member) \
	for ((ahead) = (head)->first; \
	     ((entry) = __kmemu_holder_like(entry, ahead, member)) && ((ahead) = (ahead)->next, true);)
