/* A function that nothing calls sees the running program and its own stores, and changes neither for others. */
struct pane { int *size; };
static int wide, narrow, tiny;
static struct pane first = {&wide};
static int *current = &wide;
static void resize(struct pane *pane, int *size) { pane->size = size; }
int shrink(void) {
    int **at = &current;
    *at = &narrow;
    resize(&first, &tiny);
    struct pane *pane = &first;
    int *by_name = first.size, *by_pointer = pane->size;
    int total = *by_name + *by_pointer; // targets by_name: tiny wide // targets by_pointer: tiny wide
    return total + *current; // targets current: narrow wide
}
int main(void) {
    resize(&first, &wide);
    return *first.size + *current; // targets first.size: wide // targets current: wide
}
