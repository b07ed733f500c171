/* A stable sort of a list. */
#pragma once
#include <linux/list.h>

typedef int (*list_cmp_func_t)(void *context, const struct list_head *a, const struct list_head *b);

static inline void list_sort(void *context, struct list_head *head, list_cmp_func_t compare)
{
	struct list_head *place = head, front;

	if (head->next == head->prev)
		return;
	for (size_t half = list_count_nodes(head) / 2; half; half--)
		place = place->next;
	list_cut_position(&front, head, place);
	list_sort(context, &front, compare);
	list_sort(context, head, compare);
	for (place = head->next; !list_empty(&front);) {
		if (place != head && compare(context, front.next, place) > 0)
			place = place->next;
		else
			list_move_tail(front.next, place);
	}
}
