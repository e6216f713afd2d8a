#include <stddef.h>
struct box { int *first; long count; int *second; };
static struct box box;
static int x, y, *in = &x;
static void copy(void *to, void *from, size_t size) {
    char *d = to, *s = from;
    while (size--) *d++ = *s++;
}
int main(void) {
    int *out;
    box.second = &y;
    copy(&box.first, &in, sizeof in);
    copy(&out, &box.first, sizeof out);
    return *out;  // targets out: x
}
