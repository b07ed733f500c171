/* What a KUnit case leaves to be undone when it ends, the newest first. */
#pragma once
#include <linux/kref.h>
#include <linux/slab.h>

struct kunit;
struct kunit_resource;

typedef void(kunit_action_t)(void *context);
typedef int (*kunit_resource_init_t)(struct kunit_resource *resource, void *context);
typedef void (*kunit_resource_free_t)(struct kunit_resource *resource);
typedef bool (*kunit_resource_match_t)(struct kunit *test, struct kunit_resource *resource, void *wanted);

struct kunit_resource {
	void *data;
	const char *name;
	kunit_resource_free_t free;
	struct kref refcount;
	bool should_kfree;
};

int kunit_add_action(struct kunit *test, kunit_action_t *action, void *context);
int kunit_add_action_or_reset(struct kunit *test, kunit_action_t *action, void *context);
void kunit_remove_action(struct kunit *test, kunit_action_t *action, void *context);
void kunit_release_action(struct kunit *test, kunit_action_t *action, void *context);
#define KUNIT_DEFINE_ACTION_WRAPPER(name, fn, type) \
	static void name(void *context) { fn((type)context); }

int kunit_add_resource(struct kunit *test, kunit_resource_init_t init, kunit_resource_free_t free,
		       struct kunit_resource *resource, void *data);
int kunit_add_named_resource(struct kunit *test, kunit_resource_init_t init, kunit_resource_free_t free,
			     struct kunit_resource *resource, const char *name, void *data);
void *kunit_alloc_resource(struct kunit *test, kunit_resource_init_t init, kunit_resource_free_t free, gfp_t gfp,
			   void *context);
struct kunit_resource *kunit_alloc_and_get_resource(struct kunit *test, kunit_resource_init_t init,
						    kunit_resource_free_t free, gfp_t gfp, void *context);
struct kunit_resource *kunit_find_resource(struct kunit *test, kunit_resource_match_t match, void *wanted);
struct kunit_resource *kunit_find_named_resource(struct kunit *test, const char *name);
int kunit_destroy_resource(struct kunit *test, kunit_resource_match_t match, void *wanted);
int kunit_destroy_named_resource(struct kunit *test, const char *name);
void kunit_remove_resource(struct kunit *test, struct kunit_resource *resource);
void kunit_get_resource(struct kunit_resource *resource);
void kunit_put_resource(struct kunit_resource *resource);

static inline bool kunit_resource_name_match(struct kunit *test, struct kunit_resource *resource, void *name)
{
	return resource->name != NULL && !strcmp(name, resource->name);
}

#include <kunit/test.h>
