/* A member shows what was just put in it, however it is reached, unless a call between can change it. */
#include <stdio.h>
#include <stdlib.h>
static int old, fresh, later;
struct inner { int *item; };
struct outer { struct inner *inner; } *current;
static void note(void) { puts("changed"); }
static void change(struct inner *inner) { inner->item = &later; }
int main(void) {
    current = malloc(sizeof *current);
    struct inner *inner = current->inner = malloc(sizeof *inner);
    inner->item = &old;
    current->inner->item = &fresh;
    int *first = current->inner->item; // targets first: fresh
    inner->item = &old;
    note();
    int *second = inner->item; // targets second: old
    change(inner);
    int *third = inner->item; // targets third: old later
    return *first + *second + *third;
}
