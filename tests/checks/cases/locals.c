/* Two pointers that meet inside one function. */
#include <stdlib.h>

int shared_target(void) {
    int x, c, *a = &x, *b = &x;
    *a = 42;
    *b = 84;
    c = *a; // expect: may-alias
    return c;
}

int separate_targets(void) {
    int x, y, *a = &x, *b = &y;
    *a = 42;
    *b = 84;
    return *a;
}

int one_of_two(int n) {
    int x, y, *a = &x, *b = n ? &x : &y;
    *a = 42;
    *b = 84;
    return *a; // expect: may-alias
}

int pointed_elsewhere_first(void) {
    int x, y, *a = &x, *b = &x;
    b = &y;
    *a = 42;
    *b = 84;
    return *a;
}

int pointed_here_too_late(void) {
    int x, y, c, *a = &x, *b = &y;
    *a = 42;
    *b = 84;
    c = *a;
    b = &x;
    return c;
}

int through_a_pointer_to_the_pointer(void) {
    int x, y, *a = &x, *b = &y, **slot = &b;
    *slot = a;
    *a = 42;
    *b = 84;
    return *a; // expect: may-alias
}

int stored_again(void) {
    int x, *a = &x, *b = &x;
    *b = 84;
    *a = 42;
    return *a;
}

int read_first(void) {
    int x = 0, *a = &x, *b = &x, c = *a;
    *b = 84;
    return c;
}

int by_its_own_name(void) {
    int x = 0, *p = &x;
    *p = 1;
    return x;
}

int copied_heap_pointer(void) {
    int *a = malloc(sizeof *a), *b = a;
    *a = 42;
    *b = 84;
    return *a; // expect: may-alias
}

int two_allocations(void) {
    int *a = malloc(sizeof *a), *b = malloc(sizeof *b);
    *a = 42;
    *b = 84;
    return *a;
}

int freed_under_another_name(void) {
    int *a = calloc(1, sizeof *a), *b = a;
    free(b);
    return *a; // expect: may-alias
}

char a_cursor_fills_a_buffer(char *buffer) {
    char *cursor = buffer;
    *cursor++ = 'a';
    *cursor++ = 'b';
    return buffer[0];
}

int neighbours(void) {
    int numbers[4], *a = &numbers[0], *b = numbers + 1;
    *a = 42;
    *b = 84;
    return *a;
}

int one_element_two_ways(void) {
    int numbers[4], *a = numbers, *b = numbers + 1;
    a[2] = 42;
    b[1] = 84;
    return a[2]; // expect: may-alias
}

int any_two_elements(int i, int j) {
    int numbers[4], *a = &numbers[i], *b = &numbers[j];
    *a = 42;
    *b = 84;
    return *a; // hint: may-alias
}

int two_different_elements(int i, int j) {
    int numbers[4], *a = &numbers[i], *b = &numbers[j];
    if (i == j) return 0;
    *a = 42;
    *b = 84;
    return *a;
}

int the_next_element(int i) {
    int numbers[4], *a = &numbers[i], *b = &numbers[i + 1];
    *a = 42;
    *b = 84;
    return *a;
}

struct scope { struct scope *outer; int flags; };

int a_cursor_starts_at_the_head(struct scope *inner) {
    struct scope *found = inner;
    inner->flags = 0;
    while (found->outer) found = found->outer;
    found->flags = 1;
    return inner->flags;
}

struct view { int *data; int length; };

int shallow_copy(void) {
    int x;
    struct view one = {&x, 1}, other = one;
    *one.data = 42;
    *other.data = 84;
    return *one.data; // expect: may-alias
}

int table_of_pointers(void) {
    int x, y, *table[3] = {&x, &y, &x};
    int *a = table[0], *b = table[1], *c = table[2], first;
    *a = 1;
    *b = 2;
    first = *a;
    *c = 3;
    return first + *a; // expect: may-alias
}

static int *identity(int *p) { return p; }

int returned(void) {
    int x, y, *a = identity(&x), *b = identity(&y), *c = identity(&x), first;
    *a = 1;
    *b = 2;
    first = *a;
    *c = 3;
    return first + *a; // expect: may-alias
}

static int *counter(void) {
    static int only;
    return &only;
}

int static_result(void) {
    int *a = counter(), *b = counter();
    *a = 1;
    *b = 2;
    return *a; // expect: may-alias
}

#define COPY(to, from) do { struct view *to_ = (to); const struct view *from_ = (from); *to_ = *from_; } while (0)

void a_macro_names_its_arguments(struct view *a, struct view *b) {
    struct view kept;
    COPY(&kept, a);
    COPY(a, b);
    COPY(b, &kept);
}
