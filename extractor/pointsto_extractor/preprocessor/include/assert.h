#undef assert
#define assert(...) ((void)(__VA_ARGS__))
#define static_assert _Static_assert
