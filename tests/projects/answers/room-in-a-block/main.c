/* A struct that is allocated elsewhere can also lie in the room that a cache is told to keep for it. */
#include <stdlib.h>
struct page { int *data; };
struct slot { void *extra; };
static size_t room;
static struct slot *slots[2];
static void configure(size_t extra) { room = extra; }
static void fill(struct slot *slot) {
    char *block = malloc(512 + room);
    slot->extra = block + 512;
}
int main(int count, char **words) {
    struct slot cached, mapped = {malloc(sizeof(struct page))};
    configure(count + sizeof(struct page));
    fill(&cached);
    slots[0] = &cached, slots[1] = &mapped;
    struct page *page = slots[count]->extra;
    return !page->data; // targets page: heap@9 heap@13
}
