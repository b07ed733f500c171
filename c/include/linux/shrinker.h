/* Caches of things that can be thrown away when memory runs short. */
#pragma once
#include <linux/types.h>

#define SHRINK_STOP (~0UL)
#define SHRINK_EMPTY (~0UL - 1)
#define DEFAULT_SEEKS 2

struct shrink_control {
	gfp_t gfp_mask;
	int nid; /* always 0 */
	unsigned long nr_to_scan;
	unsigned long nr_scanned;
};

struct shrinker {
	unsigned long (*count_objects)(struct shrinker *shrinker, struct shrink_control *control);
	unsigned long (*scan_objects)(struct shrinker *shrinker, struct shrink_control *control);
	void *private_data;
	/* Tuning that reclaim does not read. */
	long batch;
	int seeks;
	unsigned int flags;
};

/* For a shrinker of your own. A name and its arguments may follow, as from Linux 6.0. */
int register_shrinker(struct shrinker *shrinker, ...);
void unregister_shrinker(struct shrinker *shrinker);

/* As from Linux 6.7. */
struct shrinker *shrinker_alloc(unsigned int flags, const char *name, ...);
void shrinker_register(struct shrinker *shrinker);
void shrinker_free(struct shrinker *shrinker);
