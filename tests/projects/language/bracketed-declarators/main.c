/* Declarators in brackets after a typedef name: at file scope, in a struct, as parameters and in blocks. */
#include "types.h"
static int one, two, three;
ref (global);
ref ((table))[3];
struct holder { ref (member); };
static ref (pick(ref (given))) { return given; }
static ref (*(address)(void)) { return &global; }
int main(void) {
    ref (local) = pick(&one);
    ref (row[2]), (*(get)(void));
    typedef ref (alias);
    alias (last);
    struct holder (h) = {&three};
    *address() = &two;
    table[1] = global;
    row[0] = table[1];
    last = h.member;
    for (ref (each) = row[0]; each;) return *each; // targets each: two
    return *local + *last; // targets local: one // targets last: three
}
