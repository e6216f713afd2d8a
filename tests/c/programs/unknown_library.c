/* What a library with no entries is given can come back. */
struct bag;
struct item { int weight; };
struct message { int kind; int *data; };
struct event { void *cookie; };
void bag_add(struct bag *, void *);
void bag_each(struct bag *, void (*)(void *));
void bag_each_item(struct bag *, void (*)(struct item *));
struct item *bag_first(struct bag *);
int bag_take(struct bag *, struct item **);
void shelf_add(struct item *);
void *shelf_any(void);
void channel_send(int, const void *);
void channel_receive(int, void *);
char *trim(char *);
char *translate(const char *);
void *grow(void *, int);
struct bag *bag_new(void);

static int x, y, z;
static struct item apple, pear;

static void *visited;
static struct item *visited_item;
static void visit(void *each) { visited = each; }
static void visit_item(struct item *each) { visited_item = each; }
static void to_later_callbacks(void) {
    struct bag *bag = bag_new();
    bag_add(bag, &apple);
    shelf_add(&pear);
    bag_each(bag, visit);
    bag_each_item(bag, visit_item);
    visited; // has apple | external
    visited_item; // has apple | pear | external
}

static void with_another_type(void) {
    struct item *taken;
    bag_take(0, &taken);
    taken; // has apple | pear
    bag_first(0); // has apple | pear
    (struct item *)shelf_any(); // has pear
}

static void through_buffers(void) {
    struct message sent = {0, &x}, received;
    int *pointer = &y, *arrived;
    channel_send(0, &sent);
    channel_receive(0, &received);
    channel_send(1, &pointer);
    channel_receive(1, &arrived);
    received.data; // has x; lacks y
    arrived; // has y; lacks x
}

static void from_the_same_call(void) {
    char line[8];
    trim(line); // has line
    translate("key"); // is external
    int **block = grow(0, 1);
    *block = &z;
    *(int **)grow(block, 2); // has z
}

struct operations { void (*handle)(struct event *); };
void listen_to(const struct operations *);
static void handle(struct event *event) {
    event->cookie; // has external
}
static void types_of_callbacks_in_tables(void) {
    static const struct operations operations = {handle};
    listen_to(&operations);
}

int main(void) {
    to_later_callbacks(), with_another_type(), through_buffers(), from_the_same_call(), types_of_callbacks_in_tables();
}
