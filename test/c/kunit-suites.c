/* Two suites that pass, and use each of KUnit's features. With BROKEN there is a third, whose cases do not. */
#include <kunit/static_stub.h>
#include <kunit/test.h>

static char trail[32];
static int mark(const char *text) { return strlcat(trail, text, sizeof(trail)), 0; }
static void note(void *text) { mark(text); }
static int start_suite(struct kunit_suite *suite) { return mark("S"); }
static void stop_suite(struct kunit_suite *suite) { kunit_info(suite, "trail %s\n", trail); }
static int start(struct kunit *test) { return mark("i"); }
static void stop(struct kunit *test) { mark("e"); }

static void actions(struct kunit *test)
{
	static char removed[] = "x", early[] = "r";

	KUNIT_ASSERT_EQ(test, kunit_add_action(test, note, "1"), 0);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, note, "2"), 0);
	KUNIT_ASSERT_EQ(test, kunit_add_action(test, note, removed), 0);
	KUNIT_ASSERT_EQ(test, kunit_add_action(test, note, early), 0);
	kunit_remove_action(test, note, removed);
	kunit_release_action(test, note, early);
}

static void relies_on_the_last(struct kunit *test) { KUNIT_EXPECT_STREQ(test, trail, "Sire21i"); }

static void skips(struct kunit *test)
{
	kunit_skip(test, "no %s", "card");
	mark("!");
}

static struct kunit_case order_cases[] = { KUNIT_CASE(actions), KUNIT_CASE(relies_on_the_last), KUNIT_CASE(skips), {} };
static struct kunit_suite order = {
	.name = "order", .suite_init = start_suite, .suite_exit = stop_suite, .init = start, .exit = stop, .test_cases = order_cases,
};

static const struct square { int side, area; const char *name; } squares[] = { { 2, 4, "two" }, { 3, 9, "three" } };
KUNIT_ARRAY_PARAM_DESC(named, squares, name);
KUNIT_ARRAY_PARAM(plain, squares, NULL);

static void area(struct kunit *test)
{
	const struct square *square = test->param_value;

	KUNIT_EXPECT_EQ(test, square->side * square->side, square->area);
	KUNIT_EXPECT_PTR_EQ(test, square, &squares[test->param_index]);
}

static int make(struct kunit_resource *resource, void *text) { return (resource->data = kstrdup(text, GFP_KERNEL)) ? 0 : -ENOMEM; }
static void unmake(struct kunit_resource *resource) { kfree(resource->data); }
static int sensor(int n) { KUNIT_STATIC_STUB_REDIRECT(sensor, n); return n; }
static int fake_sensor(int n) { return -n; }

static void resources(struct kunit *test)
{
	static struct kunit_resource named, twin;
	int *numbers = kunit_kcalloc(test, 4, sizeof(int), GFP_KERNEL);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, numbers);
	KUNIT_EXPECT_MEMEQ(test, numbers, numbers + 2, 8);
	kunit_kfree(test, kunit_kmalloc(test, 8, GFP_KERNEL));
	KUNIT_ASSERT_STREQ(test, kunit_alloc_resource(test, make, unmake, GFP_KERNEL, "one"), "one");
	KUNIT_ASSERT_EQ(test, kunit_add_named_resource(test, make, unmake, &named, "n", "two"), 0);
	KUNIT_EXPECT_EQ(test, kunit_add_named_resource(test, NULL, NULL, &twin, "n", NULL), -EEXIST);
	KUNIT_EXPECT_PTR_EQ(test, kunit_find_named_resource(test, "n"), &named);
	KUNIT_EXPECT_EQ(test, kunit_destroy_resource(test, kunit_resource_name_match, "n"), 0);
	KUNIT_EXPECT_STREQ(test, named.data, "two");
	kunit_put_resource(&named);
	KUNIT_EXPECT_EQ(test, kunit_destroy_named_resource(test, "n"), -ENOENT);
	KUNIT_EXPECT_PTR_EQ(test, kunit_get_current_test(), test);
	KUNIT_EXPECT_EQ(test, sensor(1), 1);
	kunit_activate_static_stub(test, sensor, fake_sensor);
	KUNIT_EXPECT_EQ(test, sensor(1), -1);
}

static void **make_pair(void)
{
	void **pair = kmalloc(sizeof(*pair), GFP_KERNEL);

	if (!pair || (*pair = kmalloc(8, GFP_KERNEL)))
		return pair;
	if (!IS_ENABLED(CARELESS))
		kfree(pair);
	return NULL;
}

static void pairs(struct kunit *test)
{
	void **pair = make_pair();

	KUNIT_ASSERT_NOT_NULL(test, pair);
	kfree(*pair);
	kfree(pair);
}

static struct kunit_case use_cases[] = {
	KUNIT_CASE_PARAM(area, named_gen_params), KUNIT_CASE_PARAM(area, plain_gen_params), KUNIT_CASE(resources), KUNIT_CASE_SLOW(pairs), {},
};
static struct kunit_suite uses = { .name = "uses", .test_cases = use_cases };
kunit_test_suites(&order, &uses);

#ifdef BROKEN
static void values(struct kunit *test)
{
	const char *word = "ab";
	int two = 2;

	KUNIT_EXPECT_GT_MSG(test, two, 3, "with %d", 7);
	KUNIT_EXPECT_STREQ(test, word, "ac");
	KUNIT_EXPECT_MEMEQ(test, word, "ac", 2);
	KUNIT_EXPECT_NOT_ERR_OR_NULL(test, ERR_PTR(-EIO));
	KUNIT_ASSERT_FALSE(test, two);
	KUNIT_FAIL(test, "never reached");
}

static void leaks(struct kunit *test) { KUNIT_EXPECT_NOT_NULL(test, kmalloc(24, GFP_KERNEL)); }

static void overruns(struct kunit *test)
{
	char *bytes = kunit_kzalloc(test, 3, GFP_KERNEL);

	bytes[((const struct square *)test->param_value)->side] = 1;
}

static DEFINE_SPINLOCK(lock);
static void keeps_a_lock(struct kunit *test) { spin_lock(&lock); }

static struct kunit_case broken_cases[] = {
	KUNIT_CASE(values), KUNIT_CASE(leaks), KUNIT_CASE_PARAM(overruns, named_gen_params), KUNIT_CASE(keeps_a_lock), KUNIT_CASE(pairs), {},
};
static struct kunit_suite broken = { .name = "broken", .test_cases = broken_cases };
kunit_test_suite(broken);
#endif
