/* assert. It may be included again, after NDEBUG has changed. */
#undef assert
#ifdef NDEBUG
#define assert(...) ((void)0)
#else
#define assert(...) ((__VA_ARGS__) ? (void)0 : __kmemu_assertion_failed(#__VA_ARGS__))
#endif

#if __STDC_VERSION__ < 202311L
#define static_assert _Static_assert
#endif

_Noreturn void __kmemu_assertion_failed(const char *condition);
