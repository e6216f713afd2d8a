/* An address travels as a double, by way of memcpy and of a cast. */
#include <stdint.h>
#include <string.h>
static int object;
static double box(void *pointer) {
    uint64_t word = (uintptr_t)pointer;
    double real;
    memcpy(&real, &word, sizeof real);
    return real;
}
int main(void) {
    double real = box(&object);
    uint64_t word;
    memcpy(&word, &real, sizeof word);
    int *p = (int *)word; // includes p: object
    int *q = (int *)*(uint64_t *)&real; // includes q: object
    return p != q;
}
