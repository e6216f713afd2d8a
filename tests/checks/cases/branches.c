/* A write and a read that cannot both run are no alias. */
#include <stdlib.h>

static int either_or(int *a, int *b, int n) {
    if (n) *b = 1;
    else return *a;
    return 0;
}

static int returns_early(int *a, int *b, int n) {
    if (n) {
        *b = 1;
        return 0;
    }
    return *a;
}

static int exits(int *a, int *b, int n) {
    if (n) {
        *b = 1;
        exit(1);
    }
    return *a;
}

static int sometimes(int *a, int *b, int n) {
    if (n) *b = 1;
    return *a; // expect: may-alias
}

static int opposite_tests(int *a, int *b, int n) {
    if (n & 1) *b = 1;
    if (!(n & 1)) return *a;
    return 0;
}

static int separate_ranges(int *a, int *b, int n) {
    if (n > 10) *b = 1;
    return n < 5 && *a;
}

static int test_changed_between(int *a, int *b, int n) {
    if (n) *b = 1;
    n = rand();
    return n ? 0 : *a; // expect: may-alias
}

static int remembered_in_a_flag(int *a, int *b, int n) {
    int done = 0;
    if (n) {
        *b = 1;
        done = 1;
    }
    return done ? 0 : *a;
}

static int cases(int *a, int *b, int n) {
    switch (n) {
    case 0: *b = 1; break;
    case 1: return *a;
    }
    return 0;
}

static int falls_through(int *a, int *b, int n) {
    switch (n) {
    case 0: *b = 1;
    case 1: return *a; // expect: may-alias
    }
    return 0;
}

static int jumps_over(int *a, int *b, int n) {
    if (n) goto read;
    *b = 1;
    return 0;
read:
    return *a;
}

static int jumps_back(int *a, int *b) {
    int seen;
again:
    seen = *a; // expect: may-alias
    *b = seen + 1;
    if (rand()) goto again;
    return seen;
}

static int switched_off(int *a, int *b) {
    if (0) *b = 1;
    return *a;
}

static int guarded(int *a, int *b) {
    if (a == b) return 0;
    *b = 1;
    return *a;
}

static int copies_if_need_be(int *out, const int *in) {
    int kept;
    if (out == in) {
        kept = *in;
        in = &kept;
    }
    *out = 1;
    return *in;
}

static int stored_on_both_ways(int *a, int *b, int n) {
    *b = 1;
    if (n) *a = 2;
    else *a = 3;
    return *a;
}

static int stored_on_one_way(int *a, int *b, int n) {
    *b = 1;
    if (n) *a = 2;
    return *a; // expect: may-alias
}

static int ruled_out_by_the_caller(int *a, int *b, int clear) {
    if (clear) *b = 0;
    return *a;
}

static int take_turns(int n) {
    int x, y, *a, *b;
    if (n) a = &x, b = &y;
    else a = &y, b = &x;
    *a = 1;
    *b = 2;
    return *a;
}

static int take_turns_in_two_steps(int n) {
    int x, y, *a = n ? &x : &y, *b = n ? &y : &x;
    *a = 1;
    *b = 2;
    return *a;
}

int main(int n, char **words) {
    int x = 0, y = 0;
    either_or(&x, &x, n);
    returns_early(&x, &x, n);
    exits(&x, &x, n);
    sometimes(&x, &x, n);
    opposite_tests(&x, &x, n);
    separate_ranges(&x, &x, n);
    test_changed_between(&x, &x, n);
    remembered_in_a_flag(&x, &x, n);
    cases(&x, &x, n);
    falls_through(&x, &x, n);
    jumps_over(&x, &x, n);
    jumps_back(&x, &x);
    switched_off(&x, &x);
    guarded(&x, &x);
    copies_if_need_be(&x, &x);
    stored_on_both_ways(&x, &x, n);
    stored_on_one_way(&x, &x, n);
    ruled_out_by_the_caller(&x, &x, 0);
    ruled_out_by_the_caller(&x, &y, 1);
    return take_turns(n) + take_turns_in_two_steps(n);
}
