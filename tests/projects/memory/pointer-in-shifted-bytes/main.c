/* An address is written and read back a byte at a time, with shifts. */
#include <stdint.h>
static int object;
static unsigned char wire[8];
int main(void) {
    uintptr_t word = (uintptr_t)&object, read = 0;
    for (int i = 0; i < 8; i++) wire[i] = word >> 8 * i & 0xff;
    for (int i = 0; i < 8; i++) read |= (uintptr_t)wire[i] << 8 * i;
    int *p = (int *)read; // includes p: object
    return p != &object;
}
