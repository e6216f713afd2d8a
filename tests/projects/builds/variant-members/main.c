#include "state.h"
int main(void) {
    struct state local;
    fill(&local);
    int *p = shared.value, *q = local.value;
    return *p + *q; // includes p: plain traced // includes q: plain traced
}
