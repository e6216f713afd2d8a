#ifndef MEMORY_H
#define MEMORY_H

#include <stddef.h>

/* Zeroed memory. Ends the program if there is none. */
void *allocate(size_t size);

#endif
