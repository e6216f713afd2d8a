/* A `va_list` passes its arguments on from a member, through its address, and in a copy of the struct. */
#include <stdarg.h>
struct reader { int *before; va_list lists[2]; int *after; };
static int argument, first, second;
static int *next(va_list *list) { return va_arg(*list, int *); }
static int run(int count, ...) {
    struct reader r = {.before = &first, .after = &second}, copy;
    va_start(r.lists[0], count);
    va_copy(r.lists[1], r.lists[0]);
    copy = r;
    int *got = next(&copy.lists[1]), *behind = copy.after;
    return *got + *behind; // targets got: argument // targets behind: second
}
int main(void) { return run(1, &argument); }
