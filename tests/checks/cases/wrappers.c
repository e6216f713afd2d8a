/* A function that hands its parameters to memcpy asks what memcpy asks. So does `restrict`. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void copy(void *to, const void *from, size_t n) { memcpy(to, from, n); }
static void copy_ints(const int *from, int *to, int n) { copy(to, from, n * sizeof *to); }
static void copy_from_second(char *to, const char *from) { memcpy(to, from + 8, 8); }
static void move(void *to, const void *from, size_t n) { memmove(to, from, n); }
static void label(char *out, const char *name) { sprintf(out, "[%s]", name); }

static void copy_unless_same(char *to, const char *from, size_t n) {
    if (to != from) memcpy(to, from, n);
}

static void copy_carefully(char *to, const char *from, size_t n) {
    if (to + n <= from || from + n <= to) memcpy(to, from, n);
    else memmove(to, from, n);
}

static void copy_if_changed(char *to, const char *from) {
    if (strcmp(to, from)) strcpy(to, from);
}

static void copy_or_default(char *to, const char *from) { strcpy(to, from ? from : "none"); }

static char *after_spaces(char *text) {
    while (*text == ' ') text++;
    return text;
}

static char title[32];
static void set_title(const char *text) { strcpy(title, text); }
static const char *get_title(void) { return title; }

struct buffer { char *data; size_t length; };
static void append(struct buffer *b, const char *text, size_t n) { memcpy(b->data + b->length, text, n); }
static void replace(struct buffer *b, const char *text) { strcpy(b->data, text); }

static void format(char *out, const char *pattern, ...) {
    va_list rest;
    va_start(rest, pattern);
    vsprintf(out, pattern, rest);
    va_end(rest);
}

void wrapped(struct buffer *b, size_t n) {
    char line[32] = "", other[32] = "";
    int numbers[8] = {0};
    copy(line, other, 8);
    copy(other, line, 8);
    copy(line, line + 8, 8);
    copy(line, line + 4, 8); // expect: restrict-overlap
    copy_ints(numbers, numbers + 4, 4);
    copy_ints(numbers, numbers + 3, 4); // expect: restrict-overlap
    copy_from_second(line, line);
    copy_from_second(line + 8, line); // expect: restrict-overlap
    move(line, line + 1, 8);
    label(line, other);
    label(line, line); // expect: restrict-overlap
    copy_unless_same(line, line, 8);
    copy_unless_same(line, line + 1, 8); // expect: restrict-overlap
    copy_carefully(line, line + 1, n);
    copy_if_changed(line, line);
    copy_if_changed(line, line + 1); // expect: restrict-overlap
    copy_or_default(line, line + 1); // expect: restrict-overlap
    strcpy(line, after_spaces(other));
    strcpy(line, after_spaces(line)); // expect: restrict-overlap
    set_title(line);
    set_title(get_title() + 1); // expect: restrict-overlap
    append(b, b->data, b->length);
    replace(b, b->data + 1); // expect: restrict-overlap
    format(line, "%s", other);
    format(line, "%p", (void *)line);
    format(line, "%d %s", 1, line); // expect: restrict-overlap
}

static void add(int n, int *restrict sum, const int *restrict a, const int *restrict b) {
    for (int i = 0; i < n; i++) sum[i] = a[i] + b[i];
}

static int only_reads(int *restrict a, int *restrict b) { return *a + *b; }
static void one_is_enough(int *restrict to, const int *from) { *to = *from + 1; }
static void brackets(int to[restrict], const int from[restrict]) { to[1] = from[1]; }
static void store(int *to, int value) { *to = value; }
static void by_a_helper(int *restrict to, int *restrict from) { store(to, *from); }
static void passes_on(int *to, int *from) { add(1, to, from, from); }

struct pair { int first, second; };
static void across(struct pair *restrict to, const struct pair *restrict from) { to->first = from->second; }

void elsewhere(int *restrict to, const int *restrict from, const int *restrict also);

void restricted(int n) {
    int a[8] = {0}, b[8] = {0}, *same = a;
    struct pair pair = {0};
    add(8, a, b, b);
    add(8, a, same, b); // expect: restrict-overlap
    add(4, a, a + 4, b);
    add(4, a, b, a + 3); // expect: restrict-overlap
    add(n, a + n, a, b);
    add(n, a + 1, a, b); // expect: restrict-overlap
    only_reads(a, a);
    one_is_enough(a, a); // expect: restrict-overlap
    one_is_enough(a, a + 1);
    brackets(a, a); // expect: restrict-overlap
    by_a_helper(a, a); // expect: restrict-overlap
    passes_on(a, b);
    passes_on(a, a); // expect: restrict-overlap
    across(&pair, &pair);
    elsewhere(a, b, b);
    elsewhere(a, b, a); // expect: restrict-overlap
}
