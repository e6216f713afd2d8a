#ifndef VECTOR_H
#define VECTOR_H

struct vector {
    int x, y;
};

void vector_add(struct vector *sum, const struct vector *step);

/* A quarter turn to the left. */
void vector_rotate(struct vector *out, const struct vector *in);

#endif
