/* Blocks that keep their size in front of them have the types that their users give them. */
#include <stdlib.h>
static void *all[3]; static size_t used; static void account(size_t size) { used += size; }
struct parser { void *user; struct parser *parent; };
struct tag { struct tag *next; char *name; };
static void *counted(size_t size) {
    void *block = malloc(sizeof(size_t) + size);
    *(size_t *)block = size;
    return (char *)block + sizeof(size_t);
}
int main(int count, char **words) {
    void *block = malloc(sizeof(size_t) + sizeof(struct parser));
    *(size_t *)block = sizeof(struct parser);
    struct parser *made = (struct parser *)((char *)block + sizeof(size_t));
    struct tag *tag = counted(sizeof *tag);
    tag->name = counted(32);
    all[0] = made, all[1] = tag, all[2] = tag->name;
    made->user = tag, account(sizeof(size_t) + sizeof(struct parser));
    struct parser *parser = all[count];
    struct tag *found = all[count];
    parser->parent = 0; // targets parser: heap@12
    found->next = 0; // targets found: heap@15
    free((char *)parser - sizeof(size_t));
    return !made->user; // targets made->user: heap@15
}
