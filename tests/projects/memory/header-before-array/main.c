/* A `sizeof` says what a block holds, and not where. A second target keeps each conversion from starving. */
#include <stdlib.h>
typedef union node { struct { void *value; int kind; int next; void *key; } parts; void *value; } node;
struct head { long count; };
struct item { int *first; int *second; };
extern char *from_outside(void);
static struct item *items_of(char *block) { return (struct item *)(block + sizeof(struct head)); }
static void *bytes(size_t size) { return malloc(size); }
int main(int n, char **words) {
    size_t size = n * sizeof(node) + sizeof(struct head);
    char *of_unions = n ? bytes(size) : from_outside();
    node *nodes = (node *)(of_unions + sizeof(struct head)); // includes nodes: heap@11
    char *handed_on = n ? malloc(n * sizeof(struct item) + sizeof(struct head)) : from_outside();
    struct item *found = items_of(handed_on); // includes found: heap@13
    void *untyped = n ? malloc(n * sizeof(struct item) + sizeof(struct head)) : from_outside();
    struct item *inside = items_of(untyped); // includes inside: heap@15
    char *of_two = n ? malloc(2 * sizeof(struct item) + 16) : from_outside();
    struct item *first = (struct item *)(of_two + 8); // includes first: heap@17
    struct item *second = (struct item *)(of_two + 32); // includes second: heap@17
    char *one_spare = n ? malloc((n + 1) * sizeof(struct item)) : from_outside();
    struct item *shifted = (struct item *)(one_spare + 8); // includes shifted: heap@20
    return nodes->parts.kind + *found->first + *inside->first + *first->first + *second->first + *shifted->first;
}
