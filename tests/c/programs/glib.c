/* GLib and GObject. Each container gives back only what was put into it. */
#include <glib-object.h>

static int x, y, z;
static char one[8], two[8];
static gconstpointer seen, also_seen, compared, freed;

static void remember(gpointer item, gpointer data) { seen = item; also_seen = data; }
static void lists(void) {
    GList *left = g_list_append(NULL, &x), *right = g_list_prepend(NULL, &y);
    g_list_append(left, &z);
    left->next->data; // is x | z
    g_list_nth_data(g_list_reverse(right), 0); // is y
    g_list_foreach(right, remember, one);
    seen; // is y
    also_seen; // is one
    g_slist_last(g_slist_concat(g_slist_append(NULL, one), g_slist_append(NULL, two)))->data; // is one | two
}

static void release(gpointer value) { freed = value; }
static gboolean same(gconstpointer a, gconstpointer b) { compared = b; return a == b; }
static GHashTable *table_of(gpointer key, gpointer value) {
    GHashTable *table = g_hash_table_new(g_str_hash, g_str_equal);
    g_hash_table_insert(table, key, value);
    return table;
}
static void tables(void) {
    GHashTable *table = g_hash_table_new_full(g_direct_hash, same, g_free, release);
    GHashTableIter position;
    gpointer key, value;
    g_hash_table_insert(table, one, &x);
    g_hash_table_contains(table, two);
    g_hash_table_iter_init(&position, table);
    g_hash_table_iter_next(&position, &key, &value);
    key; // is one
    value; // is x
    freed; // is x
    compared; // is one | two
    g_hash_table_get_values(table)->data; // is x
    g_hash_table_lookup(table_of(one, &y), one); // is y
    g_hash_table_lookup(table_of(one, &z), one); // is z
}

static void queues(void) {
    static struct { GQueue waiting, done; } jobs;
    GAsyncQueue *shared = g_async_queue_new();
    g_queue_push_tail(&jobs.waiting, &x);
    g_queue_push_head(&jobs.done, &y);
    g_async_queue_push(shared, &z);
    g_queue_pop_head(&jobs.waiting); // is x
    jobs.done.tail->data; // is y
    g_async_queue_pop(shared); // is z
}

struct pair { int *first; char *second; };
static void arrays(void) {
    GPtrArray *pointers = g_ptr_array_new();
    GArray *pairs = g_array_new(FALSE, FALSE, sizeof(struct pair));
    struct pair pair = {&y, two};
    g_ptr_array_add(pointers, &x);
    g_array_append_val(pairs, pair);
    g_ptr_array_index(pointers, 0); // is x
    g_array_index(pairs, struct pair, 0).first; // has y; lacks x
    g_strsplit(one, ",", 0)[0]; // is g_strsplit(one, ",", 0)
    g_string_free(g_string_new(one), FALSE); // is g_string_new(one)
}

static gpointer pooled, timed;
static gpointer work(gpointer data) { return data; }
static void serve(gpointer item, gpointer data) { pooled = item; }
static gboolean tick(gpointer data) { timed = data; return FALSE; }
static void threads_and_sources(void) {
    static GPrivate own = G_PRIVATE_INIT(NULL), other = G_PRIVATE_INIT(NULL);
    g_thread_join(g_thread_new("", work, &x)); // is x
    g_thread_pool_push(g_thread_pool_new(serve, &z, 1, FALSE, NULL), &y, NULL);
    pooled; // is y
    g_timeout_add(1, tick, &z);
    timed; // is z
    g_private_set(&own, one);
    g_private_set(&other, two);
    g_private_get(&own); // is one
}

typedef struct { GObject parent; int *level; } Meter;
typedef struct { GObjectClass parent; } MeterClass;
G_DEFINE_TYPE(Meter, meter, G_TYPE_OBJECT)
static int *finalized;
static void finalize(GObject *self) { finalized = ((Meter *)self)->level; }
static void meter_class_init(MeterClass *class) { G_OBJECT_CLASS(class)->finalize = finalize; }
static void meter_init(Meter *self) { self->level = &x; }
static gpointer argument_seen, data_seen, swapped_seen, event_seen;
static void on_change(Meter *meter, gpointer argument, gpointer data) { argument_seen = argument; data_seen = data; }
static void on_swapped(gpointer data) { swapped_seen = data; }
static void on_event(Meter *meter, GValue *event) { event_seen = event; }
static void objects(void) {
    Meter *meter = g_object_new(meter_get_type(), NULL);
    meter->level; // has x
    finalized; // has x
    g_signal_connect(meter, "change", G_CALLBACK(on_change), &y);
    g_signal_connect_swapped(meter, "change", G_CALLBACK(on_swapped), &z);
    g_signal_connect(meter, "event", G_CALLBACK(on_event), &z);
    g_signal_emit_by_name(meter, "change", one);
    argument_seen; // has one; lacks y
    data_seen; // is y
    swapped_seen; // is z
    event_seen; // has external
    g_object_set_data(G_OBJECT(meter), "key", two);
    g_object_get_data(G_OBJECT(meter), "key"); // has two
}

GHashTable *unknown_table(void);
void unknown_fill(GHashTable *);
gpointer unknown_take(GHashTable *);
static void with_unknown_code(void) {
    static int inside;
    GHashTable *table = g_hash_table_new(NULL, NULL);
    g_hash_table_lookup(unknown_table(), one); // has external
    g_hash_table_insert(table, one, &inside);
    unknown_fill(table);
    g_hash_table_lookup(table, two); // has external
    unknown_take(table); // has inside
}

int main(void) { lists(), tables(), queues(), arrays(), threads_and_sources(), objects(), with_unknown_code(); }
