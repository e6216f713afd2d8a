/* A callback that is passed the struct that holds it gets only the structs that hold it. */
#include <stdlib.h>
struct timer { struct timer *next; void (*expire)(struct timer *); int count; };
static struct timer *timers, fixed;
static void retry(struct timer *t) {
    t->count++; // targets t: heap@18 fixed
}
static void give_up(struct timer *t) {
    t->count--; // targets t: heap@19
}
static struct timer *timer_new(void) { return calloc(1, sizeof(struct timer)); }
static void start(struct timer *t, void (*expire)(struct timer *)) {
    t->expire = expire;
    t->next = timers, timers = t;
}
int main(void) {
    start(&fixed, retry);
    start(timer_new(), retry);
    start(timer_new(), give_up);
    for (struct timer *t = timers; t; t = t->next) t->expire(t);
    return 0;
}
