/* The halves of a pointer for makecontext may also be taken from a union. */
#include <ucontext.h>
union halves { void *whole; int half[2]; };
struct task { int done; };
static struct task only;
static ucontext_t context;
static void enter(int low, int high) {
    union halves argument;
    argument.half[0] = low;
    argument.half[1] = high;
    struct task *self = argument.whole;
    self->done = 1; // includes self: only
}
int main(void) {
    union halves argument;
    struct task *task = &only;
    argument.whole = task;
    makecontext(&context, (void (*)(void))enter, 2, argument.half[0], argument.half[1]);
    return setcontext(&context);
}
