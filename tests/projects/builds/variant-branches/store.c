#ifdef ON_DISK
#define STORE long
static long file;
#else
#define STORE short
static short table;
#endif
void *open_store(int *key) {
    STORE *store;
#ifdef ON_DISK
    store = &file + *key; // targets key: name
#else
    store = &table + *key; // targets key: name
#endif
    return store; // targets store: file table
}
