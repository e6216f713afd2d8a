/* Where the rules for types leave a conversion or a call with nothing, it gets its targets anyway. */
struct stored { long tag; int *value; };
struct fetched { double weight; int *payload; };
struct box { void *item; };
static int answer;
static void put(struct box *box, void *item) { box->item = item; }
static void *get(struct box *box) { return box->item; }
static int *seen;
static void takes_pointer(int *p) { seen = p; }
union slot { void (*typed)(int *); long (*other)(int *, double, char); };
static void move(int **to, int **from) { *to = *from; }
int main(void) {
    struct stored stored = {1, &answer};
    struct box box;
    put(&box, &stored);
    struct fetched *fetched = get(&box);
    int *payload = fetched->payload; // targets fetched: stored
    union slot slot = {.typed = takes_pointer};
    slot.other(payload, 0, 0); // targets payload: answer
    int *cell = &answer, *spare = 0, **chosen = &spare, **wanted = &cell;
    move((void *)&chosen, (void *)&wanted);
    int *read = *chosen; // includes read: answer
    return *read + *seen; // targets seen: answer
}
