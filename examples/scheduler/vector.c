#include "vector.h"

void vector_add(struct vector *sum, const struct vector *step) {
    sum->x += step->x;
    sum->y += step->y;
}

/* This has a bug: when out and in are the same vector, x is overwritten before it is read. */
void vector_rotate(struct vector *out, const struct vector *in) {
    out->x = -in->y;
    out->y = in->x;
}
