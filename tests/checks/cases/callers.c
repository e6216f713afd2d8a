/* Parameters meet only where one call makes them. */
#include <stdlib.h>

static int far_down(int *a, int *b) {
    *b = 1;
    return *a; // expect: may-alias
}
static int middle(int *a, int *b) { return far_down(b, a); }
static int top(int *only) { return middle(only, only); }

static int crossed(int *a, int *b) {
    *b = 1;
    return *a;
}
static int crossing(int *a, int *b) { return crossed(a, b) + crossed(b, a); }

static int through_a_pointer(int *a, int *b) {
    *b = 1;
    return *a; // expect: may-alias
}

int nobody_calls(int *a, int *b) {
    *b = 1;
    return *a;
}

static int recursive(int *a, int *b, int n) {
    *b = n;
    return n ? recursive(b, a, n - 1) : *a;
}

static int own_local(int *outer, int n) {
    int mine = 0, *inner = &mine;
    *inner = 1;
    return n ? own_local(inner, n - 1) : *outer;
}

static void exchange(int *a, int *b) {
    *a ^= *b;
    *b ^= *a; // expect: may-alias
    *a ^= *b; // expect: may-alias
}

static int any_elements(int *a, int *b) {
    *b = 1;
    return *a; // hint: may-alias
}

static int different_elements(int *a, int *b) {
    *b = 1;
    return *a;
}

static int one_element(int *a, int *b) {
    *b = 1;
    return *a; // expect: may-alias
}

static int one_allocation(int *a, int *b) {
    *b = 1;
    return *a; // expect: may-alias
}

static int two_allocations(int *a, int *b) {
    *b = 1;
    return *a;
}

static int total, spare;

static void restart(const int *from) {
    total = 0;
    total += *from; // expect: may-alias
}

static void restart_from_another(const int *from) {
    total = 0;
    total += *from;
}

static int *current, *backup, *other;

static void set_up(void) { current = backup = &total, other = &spare; }

static int global_pointers(void) {
    *current = 1;
    *other = 2;
    int first = *current;
    *backup = 3;
    return first + *current; // expect: may-alias
}

static int global_and_parameter(int *given) {
    *given = 1;
    return *current; // expect: may-alias
}

static int *input, *output;

static int next_stage(void) {
    *output = 1;
    return *input;
}

static int same_stage(void) {
    *output = 1;
    return *input; // expect: may-alias
}

void stages(void) {
    static int first, second, third;
    input = &first, output = &second;
    next_stage();
    input = &second, output = &third;
    next_stage();
    input = output = &third;
    same_stage();
}

static int *pool[2];

static void fill_pool(void) {
    for (int i = 0; i < 2; i++) pool[i] = malloc(sizeof(int));
}

static int one_allocation_site(void) {
    int *a = pool[0], *b = pool[1];
    *a = 1;
    *b = 2;
    return *a; // hint: may-alias
}

static int *make(void) { return malloc(sizeof(int)); }

#define STORE(to, value) (*(to) = (value))
#define LOAD(from) (*(from))

static int in_macros(int *a, int *b) {
    STORE(b, 1);
    return LOAD(a); // expect: may-alias
}

int main(int n, char **words) {
    int x = 0, y = 0, numbers[8] = {0}, i = rand(), *heap = make();
    int (*callback)(int *, int *) = through_a_pointer;
    top(&x);
    crossing(&x, &y);
    callback(&x, &x);
    recursive(&x, &y, n);
    own_local(&x, n);
    exchange(&x, &x);
    any_elements(&numbers[i], &numbers[n]);
    if (i != n) different_elements(&numbers[i], &numbers[n]);
    different_elements(&numbers[i], &numbers[i + 1]);
    one_element(&numbers[i], numbers + i);
    one_allocation(heap, heap);
    two_allocations(make(), make());
    restart(&total);
    restart_from_another(&spare);
    set_up();
    global_pointers();
    global_and_parameter(&total);
    fill_pool();
    one_allocation_site();
    return in_macros(&y, &y);
}
