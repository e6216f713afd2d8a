/* talloc. */
#include <talloc.h>

struct session { int *user; char *name; };
static int x, y;
static struct session *destroyed;
static int destroy(struct session *session) { destroyed = session; return 0; }

static void blocks(void) {
    void *root = talloc_init("root");
    struct session *left = talloc_zero(root, struct session);
    struct session *right = talloc(left, struct session);
    left->user = &x;
    right->user = &y;
    right->name = talloc_strdup(right, "name");
    talloc_set_destructor(right, destroy);
    destroyed->user; // is y
    ((struct session *)talloc_parent(right))->user; // is x
    (talloc_get_type_abort(talloc_steal(root, left), struct session))->user; // is x
    (talloc_move(root, &right))->user; // is y
    ((struct session *)talloc_memdup(root, left, sizeof *left))->user; // is x
    talloc_asprintf_append(right->name, "%d", 1) == right->name; // alias may
}

int main(void) { blocks(); }
