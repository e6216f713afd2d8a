/* The words that are keywords to some vendor are still plain names to everybody else. */
#include "missing.h"
typedef struct data { int *code; } data;
enum { IN, OUT };
static int x, large = 2, far = 3;
static int interrupt(int using) { return using * far * OUT; }
static int *unwrap(void *data UNUSED, const struct data *code) { return code->code; }
static data *same(data const *pdata) { return (data *)pdata; }
int main(void) {
    if (far) interrupt((int)large);
    data near[1] = {{&x}};
    int bit = sizeof far * 2, *xdata = unwrap(0, same(near));
    return bit * *xdata; // targets xdata: x
}
