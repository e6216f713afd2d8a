/* Two hash tables share their code, growth included, and each gives back only its own values. */
#include <stdlib.h>
struct entry { unsigned key; void *value; struct entry *next; };
struct table { struct entry **buckets; unsigned size, count; };
static struct table *table_new(void) {
    struct table *table = malloc(sizeof *table);
    table->size = 4, table->count = 0;
    table->buckets = calloc(table->size, sizeof *table->buckets);
    return table;
}
static void grow(struct table *table) {
    struct entry **buckets = calloc(2 * table->size, sizeof *buckets);
    for (unsigned i = 0; i < table->size; i++)
        for (struct entry *entry = table->buckets[i], *next; entry; entry = next) {
            next = entry->next;
            entry->next = buckets[entry->key % (2 * table->size)];
            buckets[entry->key % (2 * table->size)] = entry;
        }
    free(table->buckets);
    table->buckets = buckets, table->size *= 2;
}
static struct entry **find(struct table *table, unsigned key) {
    struct entry **at = &table->buckets[key % table->size];
    while (*at && (*at)->key != key) at = &(*at)->next;
    return at;
}
static void put(struct table *table, unsigned key, void *value) {
    if (table->count++ > table->size) grow(table);
    struct entry **at = find(table, key);
    if (!*at) *at = calloc(1, sizeof **at), (*at)->key = key;
    (*at)->value = value;
}
static void *get(struct table *table, unsigned key) {
    struct entry *entry = *find(table, key);
    return entry ? entry->value : NULL;
}
static char alice[] = "alice", shell[] = "/bin/sh";
int main(void) {
    struct table *users = table_new(), *paths = table_new();
    put(users, 1, alice), put(paths, 1, shell);
    char *user = get(users, 1); // targets user: alice
    char *path = get(paths, 1); // targets path: shell
    return *user == *path;
}
