/* The variants lay out one struct differently. */
struct state {
#ifdef TRACED
    char *trace;
#endif
    int *value; // includes value: plain traced
};
extern struct state shared;
void fill(struct state *own);
