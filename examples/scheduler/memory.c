#include "memory.h"

#include <stdio.h>
#include <stdlib.h>

void *allocate(size_t size) {
    void *block = calloc(1, size);
    if (!block) {
        fputs("out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return block;
}
