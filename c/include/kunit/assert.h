/* KUnit's checks. After a failed expectation the case goes on; a failed assertion ends it. */
#pragma once
#include <linux/kernel.h>

struct kunit;

/* A failure takes two calls: one of these words what was expected, and __kunit_fail says where, with the user's text. */
void __kunit_expected(const char *subject, const char *claim);
void __kunit_expected_pointer(const char *subject, const void *pointer);
void __kunit_expected_numbers(const char *left_text, const char *relation, const char *right_text, s64 left, s64 right);
void __kunit_expected_pointers(const char *left_text, const char *relation, const char *right_text, const void *left,
			       const void *right);
void __kunit_expected_strings(const char *left_text, const char *relation, const char *right_text, const char *left,
			      const char *right);
void __kunit_expected_bytes(const char *left_text, const char *relation, const char *right_text, const void *left,
			    const void *right, size_t size);
void __kunit_fail(struct kunit *test, bool ends, const char *file, int line, u32 widths, const char *format, ...);

#define __kunit_fail_here(test, ends, ...) \
	__kunit_fail(test, ends, __FILE__, __LINE__, __kmemu_widths(__VA_ARGS__), __VA_ARGS__)
#define __kunit_check(test, ends, holds, explain, ...) \
	do { \
		if (!(holds)) { \
			explain; \
			__kunit_fail_here(test, ends, __VA_ARGS__); \
		} \
	} while (0)
#define __kunit_claim(test, ends, holds, text, claim, ...) \
	__kunit_check(test, ends, holds, __kunit_expected(text, claim), __VA_ARGS__)
#define __kunit_valid(test, ends, pointer, text, ...) \
	do { \
		const void *__kunit_pointer = (const void *)(pointer); \
		__kunit_check(test, ends, !IS_ERR_OR_NULL(__kunit_pointer), __kunit_expected_pointer(text, __kunit_pointer), \
			      __VA_ARGS__); \
	} while (0)
#define __kunit_values(test, ends, explain, type, left, relation, right, left_text, right_text, ...) \
	do { \
		__typeof__((void)0, (left)) __kunit_left = (left); \
		__typeof__((void)0, (right)) __kunit_right = (right); \
		__kunit_check(test, ends, __kunit_left relation __kunit_right, \
			      explain(left_text, #relation, right_text, (type)__kunit_left, (type)__kunit_right), __VA_ARGS__); \
	} while (0)
#define __kunit_numbers(test, ends, ...) __kunit_values(test, ends, __kunit_expected_numbers, s64, __VA_ARGS__)
#define __kunit_pointers(test, ends, ...) __kunit_values(test, ends, __kunit_expected_pointers, const void *, __VA_ARGS__)
#define __kunit_strings(test, ends, left, relation, right, left_text, right_text, ...) \
	do { \
		const char *__kunit_left = (left), *__kunit_right = (right); \
		__kunit_check(test, ends, __kunit_left && __kunit_right && strcmp(__kunit_left, __kunit_right) relation 0, \
			      __kunit_expected_strings(left_text, #relation, right_text, __kunit_left, __kunit_right), \
			      __VA_ARGS__); \
	} while (0)
#define __kunit_bytes(test, ends, left, relation, right, size, left_text, right_text, ...) \
	do { \
		const void *__kunit_left = (left), *__kunit_right = (right); \
		size_t __kunit_size = (size); \
		__kunit_check(test, ends, \
			      __kunit_left && __kunit_right && memcmp(__kunit_left, __kunit_right, __kunit_size) relation 0, \
			      __kunit_expected_bytes(left_text, #relation, right_text, __kunit_left, __kunit_right, __kunit_size), \
			      __VA_ARGS__); \
	} while (0)

#define KUNIT_SUCCEED(test) ((void)(test))
#define KUNIT_FAIL(test, ...) __kunit_fail_here(test, false, __VA_ARGS__)
#define KUNIT_ASSERT_FAILURE(test, ...) __kunit_fail_here(test, true, __VA_ARGS__)
#define KUNIT_FAIL_AND_ABORT KUNIT_ASSERT_FAILURE

#define KUNIT_EXPECT_TRUE(test, x) __kunit_claim(test, false, x, #x, "true, but is false", "")
#define KUNIT_EXPECT_FALSE(test, x) __kunit_claim(test, false, !(x), #x, "false, but is true", "")
#define KUNIT_EXPECT_NULL(test, x) __kunit_pointers(test, false, x, ==, NULL, #x, "NULL", "")
#define KUNIT_EXPECT_NOT_NULL(test, x) __kunit_pointers(test, false, x, !=, NULL, #x, "NULL", "")
#define KUNIT_EXPECT_NOT_ERR_OR_NULL(test, x) __kunit_valid(test, false, x, #x, "")
#define KUNIT_EXPECT_EQ(test, a, b) __kunit_numbers(test, false, a, ==, b, #a, #b, "")
#define KUNIT_EXPECT_NE(test, a, b) __kunit_numbers(test, false, a, !=, b, #a, #b, "")
#define KUNIT_EXPECT_LT(test, a, b) __kunit_numbers(test, false, a, <, b, #a, #b, "")
#define KUNIT_EXPECT_LE(test, a, b) __kunit_numbers(test, false, a, <=, b, #a, #b, "")
#define KUNIT_EXPECT_GT(test, a, b) __kunit_numbers(test, false, a, >, b, #a, #b, "")
#define KUNIT_EXPECT_GE(test, a, b) __kunit_numbers(test, false, a, >=, b, #a, #b, "")
#define KUNIT_EXPECT_PTR_EQ(test, a, b) __kunit_pointers(test, false, a, ==, b, #a, #b, "")
#define KUNIT_EXPECT_PTR_NE(test, a, b) __kunit_pointers(test, false, a, !=, b, #a, #b, "")
#define KUNIT_EXPECT_STREQ(test, a, b) __kunit_strings(test, false, a, ==, b, #a, #b, "")
#define KUNIT_EXPECT_STRNEQ(test, a, b) __kunit_strings(test, false, a, !=, b, #a, #b, "")
#define KUNIT_EXPECT_MEMEQ(test, a, b, size) __kunit_bytes(test, false, a, ==, b, size, #a, #b, "")
#define KUNIT_EXPECT_MEMNEQ(test, a, b, size) __kunit_bytes(test, false, a, !=, b, size, #a, #b, "")

#define KUNIT_EXPECT_TRUE_MSG(test, x, ...) __kunit_claim(test, false, x, #x, "true, but is false", __VA_ARGS__)
#define KUNIT_EXPECT_FALSE_MSG(test, x, ...) __kunit_claim(test, false, !(x), #x, "false, but is true", __VA_ARGS__)
#define KUNIT_EXPECT_NULL_MSG(test, x, ...) __kunit_pointers(test, false, x, ==, NULL, #x, "NULL", __VA_ARGS__)
#define KUNIT_EXPECT_NOT_NULL_MSG(test, x, ...) __kunit_pointers(test, false, x, !=, NULL, #x, "NULL", __VA_ARGS__)
#define KUNIT_EXPECT_NOT_ERR_OR_NULL_MSG(test, x, ...) __kunit_valid(test, false, x, #x, __VA_ARGS__)
#define KUNIT_EXPECT_EQ_MSG(test, a, b, ...) __kunit_numbers(test, false, a, ==, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_NE_MSG(test, a, b, ...) __kunit_numbers(test, false, a, !=, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_LT_MSG(test, a, b, ...) __kunit_numbers(test, false, a, <, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_LE_MSG(test, a, b, ...) __kunit_numbers(test, false, a, <=, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_GT_MSG(test, a, b, ...) __kunit_numbers(test, false, a, >, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_GE_MSG(test, a, b, ...) __kunit_numbers(test, false, a, >=, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_PTR_EQ_MSG(test, a, b, ...) __kunit_pointers(test, false, a, ==, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_PTR_NE_MSG(test, a, b, ...) __kunit_pointers(test, false, a, !=, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_STREQ_MSG(test, a, b, ...) __kunit_strings(test, false, a, ==, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_STRNEQ_MSG(test, a, b, ...) __kunit_strings(test, false, a, !=, b, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_MEMEQ_MSG(test, a, b, size, ...) __kunit_bytes(test, false, a, ==, b, size, #a, #b, __VA_ARGS__)
#define KUNIT_EXPECT_MEMNEQ_MSG(test, a, b, size, ...) __kunit_bytes(test, false, a, !=, b, size, #a, #b, __VA_ARGS__)

#define KUNIT_ASSERT_TRUE(test, x) __kunit_claim(test, true, x, #x, "true, but is false", "")
#define KUNIT_ASSERT_FALSE(test, x) __kunit_claim(test, true, !(x), #x, "false, but is true", "")
#define KUNIT_ASSERT_NULL(test, x) __kunit_pointers(test, true, x, ==, NULL, #x, "NULL", "")
#define KUNIT_ASSERT_NOT_NULL(test, x) __kunit_pointers(test, true, x, !=, NULL, #x, "NULL", "")
#define KUNIT_ASSERT_NOT_ERR_OR_NULL(test, x) __kunit_valid(test, true, x, #x, "")
#define KUNIT_ASSERT_EQ(test, a, b) __kunit_numbers(test, true, a, ==, b, #a, #b, "")
#define KUNIT_ASSERT_NE(test, a, b) __kunit_numbers(test, true, a, !=, b, #a, #b, "")
#define KUNIT_ASSERT_LT(test, a, b) __kunit_numbers(test, true, a, <, b, #a, #b, "")
#define KUNIT_ASSERT_LE(test, a, b) __kunit_numbers(test, true, a, <=, b, #a, #b, "")
#define KUNIT_ASSERT_GT(test, a, b) __kunit_numbers(test, true, a, >, b, #a, #b, "")
#define KUNIT_ASSERT_GE(test, a, b) __kunit_numbers(test, true, a, >=, b, #a, #b, "")
#define KUNIT_ASSERT_PTR_EQ(test, a, b) __kunit_pointers(test, true, a, ==, b, #a, #b, "")
#define KUNIT_ASSERT_PTR_NE(test, a, b) __kunit_pointers(test, true, a, !=, b, #a, #b, "")
#define KUNIT_ASSERT_STREQ(test, a, b) __kunit_strings(test, true, a, ==, b, #a, #b, "")
#define KUNIT_ASSERT_STRNEQ(test, a, b) __kunit_strings(test, true, a, !=, b, #a, #b, "")
#define KUNIT_ASSERT_MEMEQ(test, a, b, size) __kunit_bytes(test, true, a, ==, b, size, #a, #b, "")
#define KUNIT_ASSERT_MEMNEQ(test, a, b, size) __kunit_bytes(test, true, a, !=, b, size, #a, #b, "")

#define KUNIT_ASSERT_TRUE_MSG(test, x, ...) __kunit_claim(test, true, x, #x, "true, but is false", __VA_ARGS__)
#define KUNIT_ASSERT_FALSE_MSG(test, x, ...) __kunit_claim(test, true, !(x), #x, "false, but is true", __VA_ARGS__)
#define KUNIT_ASSERT_NULL_MSG(test, x, ...) __kunit_pointers(test, true, x, ==, NULL, #x, "NULL", __VA_ARGS__)
#define KUNIT_ASSERT_NOT_NULL_MSG(test, x, ...) __kunit_pointers(test, true, x, !=, NULL, #x, "NULL", __VA_ARGS__)
#define KUNIT_ASSERT_NOT_ERR_OR_NULL_MSG(test, x, ...) __kunit_valid(test, true, x, #x, __VA_ARGS__)
#define KUNIT_ASSERT_EQ_MSG(test, a, b, ...) __kunit_numbers(test, true, a, ==, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_NE_MSG(test, a, b, ...) __kunit_numbers(test, true, a, !=, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_LT_MSG(test, a, b, ...) __kunit_numbers(test, true, a, <, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_LE_MSG(test, a, b, ...) __kunit_numbers(test, true, a, <=, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_GT_MSG(test, a, b, ...) __kunit_numbers(test, true, a, >, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_GE_MSG(test, a, b, ...) __kunit_numbers(test, true, a, >=, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_PTR_EQ_MSG(test, a, b, ...) __kunit_pointers(test, true, a, ==, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_PTR_NE_MSG(test, a, b, ...) __kunit_pointers(test, true, a, !=, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_STREQ_MSG(test, a, b, ...) __kunit_strings(test, true, a, ==, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_STRNEQ_MSG(test, a, b, ...) __kunit_strings(test, true, a, !=, b, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_MEMEQ_MSG(test, a, b, size, ...) __kunit_bytes(test, true, a, ==, b, size, #a, #b, __VA_ARGS__)
#define KUNIT_ASSERT_MEMNEQ_MSG(test, a, b, size, ...) __kunit_bytes(test, true, a, !=, b, size, #a, #b, __VA_ARGS__)
