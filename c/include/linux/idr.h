/* Small numbers that are handed out, lowest first. An IDR keeps a pointer with each; an IDA keeps nothing. */
#pragma once
#include <linux/gfp.h>
#include <linux/limits.h>
#include <linux/preempt.h>
#include <linux/xarray.h>

struct ida {
	unsigned int __table;
};

#define IDA_INIT(name) { 0 }
#define DEFINE_IDA(name) struct ida name = { 0 }
#define ida_init(ida) ((void)((ida)->__table = 0))

int ida_alloc_range(struct ida *ida, unsigned int min, unsigned int max, gfp_t gfp);
void ida_free(struct ida *ida, unsigned int id);
void ida_destroy(struct ida *ida);
bool ida_is_empty(const struct ida *ida);

#define ida_alloc(ida, gfp) ida_alloc_range(ida, 0, INT_MAX, gfp)
#define ida_alloc_min(ida, min, gfp) ida_alloc_range(ida, min, INT_MAX, gfp)
#define ida_alloc_max(ida, max, gfp) ida_alloc_range(ida, 0, max, gfp)
#define ida_simple_get(ida, start, end, gfp) ida_alloc_range(ida, start, (end) - 1, gfp)
#define ida_simple_remove ida_free

struct idr {
	unsigned int __table;
	unsigned int __base;
};

#define IDR_INIT_BASE(name, base) { 0, base }
#define IDR_INIT(name) { 0, 0 }
#define DEFINE_IDR(name) struct idr name = { 0, 0 }
#define idr_init_base(table, base) ((void)(*(table) = (struct idr){ 0, base }))
#define idr_init(table) idr_init_base(table, 0)

/* `end` is the first id that is too high, or 0 for no limit. */
int idr_alloc(struct idr *idr, void *pointer, int start, int end, gfp_t gfp);
int idr_alloc_cyclic(struct idr *idr, void *pointer, int start, int end, gfp_t gfp);
void *idr_find(const struct idr *idr, unsigned long id);
void *idr_replace(struct idr *idr, void *pointer, unsigned long id);
void *idr_remove(struct idr *idr, unsigned long id);
void *idr_get_next(struct idr *idr, int *id);
void idr_destroy(struct idr *idr);
bool idr_is_empty(const struct idr *idr);

/* Nothing is set aside, but the code between the two is atomic, as on Linux. */
#define idr_preload(gfp) ({ (void)(gfp); preempt_disable(); })
#define idr_preload_end() preempt_enable()

#define idr_for_each_entry(idr, entry, id) for ((id) = 0; ((entry) = idr_get_next(idr, (int *)&(id))); (id)++)

static inline int idr_for_each(struct idr *idr, int (*visit)(int id, void *pointer, void *data), void *data)
{
	void *pointer;
	int id, result = 0;

	for (id = 0; !result && (pointer = idr_get_next(idr, &id)); id++)
		result = visit(id, pointer, data);
	return result;
}
