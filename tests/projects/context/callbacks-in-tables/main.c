/* A callback and its context stay together in an array, through copies in locals, and in two globals. */
#include <stdlib.h>
typedef void (*callback)(void *);
static int a, b, c, d, e, f, count;
static struct hook { void *data; callback run; } hooks[8], *more;
static callback last_run;
static void *last_data;
static void on_a(void *data) { ++*(int *)data; } // targets data: a
static void on_b(void *data) { ++*(int *)data; } // targets data: b
static void on_c(void *data) { ++*(int *)data; } // targets data: c
static void on_d(void *data) { ++*(int *)data; } // targets data: d
static void on_e(void *data) { ++*(int *)data; } // targets data: e
static void on_f(void *data) { ++*(int *)data; } // targets data: f
static void add(callback run, void *data) {
    hooks[count].run = run;
    hooks[count++].data = data;
}
static void grow(callback run, void *data) {
    more = realloc(more, (count + 1) * sizeof *more);
    struct hook *hook = &more[count++];
    hook->data = data, hook->run = run;
}
static void keep(callback run, void *data) { last_run = run, last_data = data; }
static void invoke(callback run, void *data) { run(data); }
int main(int n, char **words) {
    add(on_a, &a), add(on_b, &b);
    for (int i = 0; i < count; i++) {
        callback run = hooks[i].run;
        void *data = hooks[i].data;
        invoke(run, data);
    }
    count = 0;
    grow(on_c, &c), grow(on_d, &d);
    for (int i = 0; i < count; i++) more[i].run(more[i].data);
    if (n) keep(on_e, &e);
    else keep(on_f, &f);
    last_run(last_data);
    return 0;
}
