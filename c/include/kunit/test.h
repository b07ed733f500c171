/* KUnit: suites of cases, which run once their module's init has. See c/bindings/kunit/runner.ts. */
#pragma once
#include <kunit/assert.h>
#include <kunit/resource.h>
#include <linux/kref.h>
#include <linux/module.h>
#include <linux/slab.h>

#ifndef CONFIG_KUNIT
#define CONFIG_KUNIT 1
#endif

#define KUNIT_PARAM_DESC_SIZE 128
#define KUNIT_SUBTEST_INDENT "    "
#define KUNIT_SUBSUBTEST_INDENT "        "

enum kunit_status { KUNIT_SUCCESS, KUNIT_FAILURE, KUNIT_SKIPPED };
enum kunit_speed { KUNIT_SPEED_UNSET, KUNIT_SPEED_VERY_SLOW, KUNIT_SPEED_SLOW, KUNIT_SPEED_NORMAL };

struct kunit_attributes {
	enum kunit_speed speed;
};

struct kunit {
	void *priv;
	const char *name;
	const void *param_value;
	int param_index;
	enum kunit_status status;
	char __description[KUNIT_PARAM_DESC_SIZE];
};

struct kunit_case {
	void (*run_case)(struct kunit *test);
	const char *name;
	const void *(*generate_params)(const void *previous, char *description);
	struct kunit_attributes attr;
};

struct kunit_suite {
	const char name[256];
	int (*suite_init)(struct kunit_suite *suite);
	void (*suite_exit)(struct kunit_suite *suite);
	int (*init)(struct kunit *test);
	void (*exit)(struct kunit *test);
	struct kunit_case *test_cases;
	struct kunit_attributes attr;
};

#define KUNIT_CASE(fn) { fn, #fn }
#define KUNIT_CASE_ATTR(fn, attributes) { fn, #fn, NULL, attributes }
#define KUNIT_CASE_SLOW(fn) { fn, #fn, NULL, { KUNIT_SPEED_SLOW } }
#define KUNIT_CASE_PARAM(fn, generator) { fn, #fn, generator }
#define KUNIT_CASE_PARAM_ATTR(fn, generator, attributes) { fn, #fn, generator, attributes }
#define kunit_suite_for_each_test_case(suite, each) for (each = (suite)->test_cases; each->run_case; each++)

/* The statement `describe` sees the element as __item. */
#define __kunit_array_generator(name, array, describe) \
	static const void *name(const void *__previous, char *__text) \
	{ \
		size_t __index = __previous ? (const __typeof__((array)[0]) *)__previous - (array) + 1 : 0; \
		if (__index == ARRAY_SIZE(array)) \
			return NULL; \
		__typeof__(&(array)[0]) __item = &(array)[__index]; \
		describe; \
		return __item; \
	}
#define KUNIT_ARRAY_PARAM(name, array, describer) \
	__kunit_array_generator(name##_gen_params, array, void (*__fn)(__typeof__(__item), char *) = describer; \
				if (__fn) __fn(__item, __text))
#define KUNIT_ARRAY_PARAM_DESC(name, array, member) \
	__kunit_array_generator(name##_gen_params, array, strscpy(__text, __item->member, KUNIT_PARAM_DESC_SIZE))

/* A record has a list of suites that ends in NULL, and room for the test that is running. */
struct __kunit_record {
	struct kunit_suite **suites;
	struct kunit *test;
};

#define __kunit_register(id, ...) \
	static struct kunit_suite *__PASTE(id, _suites)[] = { __VA_ARGS__, NULL }; \
	static struct kunit __PASTE(id, _test); \
	static const struct __kunit_record id __used __section("__kunit") = { __PASTE(id, _suites), &__PASTE(id, _test) }
#define kunit_test_suites(...) __kunit_register(__UNIQUE_ID(kunit), __VA_ARGS__)
#define kunit_test_suite(suite) kunit_test_suites(&suite)
#define kunit_test_init_section_suites kunit_test_suites
#define kunit_test_init_section_suite kunit_test_suite

#define kunit_log(level, owner, format, ...) ((void)(owner), printk(level format, ##__VA_ARGS__))
#define kunit_printk(level, owner, format, ...) printk(level KUNIT_SUBTEST_INDENT "# %s: " format, (owner)->name, ##__VA_ARGS__)
#define kunit_info(owner, ...) kunit_printk(KERN_INFO, owner, __VA_ARGS__)
#define kunit_warn(owner, ...) kunit_printk(KERN_WARNING, owner, __VA_ARGS__)
#define kunit_err(owner, ...) kunit_printk(KERN_ERR, owner, __VA_ARGS__)

void __kunit_skip(struct kunit *test, bool ends, u32 widths, const char *format, ...);
#define kunit_skip(test, ...) __kunit_skip(test, true, __kmemu_widths(__VA_ARGS__), __VA_ARGS__)
#define kunit_mark_skipped(test, ...) __kunit_skip(test, false, __kmemu_widths(__VA_ARGS__), __VA_ARGS__)
#define kunit_set_failure(test) KUNIT_FAIL(test, "kunit_set_failure was called")

/* NULL in any task but the one that runs the case. */
struct kunit *kunit_get_current_test(void);
#define kunit_fail_current_test(...) \
	do { \
		if (kunit_get_current_test()) \
			KUNIT_FAIL(kunit_get_current_test(), __VA_ARGS__); \
	} while (0)

/* Memory that is freed when the case ends. */
void *kunit_kmalloc(struct kunit *test, size_t size, gfp_t gfp);
void *kunit_kzalloc(struct kunit *test, size_t size, gfp_t gfp);
void *kunit_kmalloc_array(struct kunit *test, size_t count, size_t size, gfp_t gfp);
void *kunit_kcalloc(struct kunit *test, size_t count, size_t size, gfp_t gfp);
void kunit_kfree(struct kunit *test, const void *block);
