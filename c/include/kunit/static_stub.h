/* Lets a KUnit case stand in for a function, until the case ends. */
#pragma once
#include <kunit/test.h>

void __kunit_set_stub(struct kunit *test, void *real, void *replacement);
void *__kunit_stub_for(void *real);

#define kunit_activate_static_stub(test, real, replacement) __kunit_set_stub(test, real, replacement)
#define kunit_deactivate_static_stub(test, real) __kunit_set_stub(test, real, NULL)
#define KUNIT_STATIC_STUB_REDIRECT(real, ...) \
	do { \
		__typeof__(&real) __stand_in = __kunit_stub_for(real); \
		if (__stand_in) \
			return __stand_in(__VA_ARGS__); \
	} while (0)
