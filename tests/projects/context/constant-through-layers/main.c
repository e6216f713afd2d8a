/* A constant counts in a switch, in a mask and as an index, also when it is handed on. */
#include <stdbool.h>
enum kind { LEFT, RIGHT };
enum { COPY = 0x100 };
static int left, right, own, lent;
struct session { int *slots[4]; };
static int *side(enum kind kind) {
    switch (kind) {
    case LEFT: return &left;
    case RIGHT: return &right;
    }
    return 0;
}
static int *side_of(enum kind kind) { return side(kind); }
static int *chosen(int *given, unsigned flags, bool check) { return check && flags & COPY ? &own : given; }
static int *either(int *given, unsigned flags) { return flags & COPY ? &own : given; }
static void put(struct session *s, int slot, int *value) { s->slots[slot] = value; }
static int *take(struct session *s, int slot) { return s->slots[slot]; }
int main(void) {
    struct session session;
    put(&session, 1, &left), put(&session, 2, &right);
    int *a = side_of(RIGHT), *b = side_of(LEFT); // targets a: right // targets b: left
    int *c = either(&lent, COPY | 1); // targets c: own
    int *d = chosen(&lent, COPY, false); // targets d: lent
    int *e = take(&session, 2); // targets e: right
    return *a + *b + *c + *d + *e;
}
