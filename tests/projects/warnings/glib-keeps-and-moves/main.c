/* GLib's containers and main loop keep what they are given, and its arrays and strings move as they grow. */
#include <glib.h>
static GHashTable *table;
static GQueue queue;
static GList *list;
static gboolean tick(gpointer count) { return ++*(int *)count < 3; }

static void in_a_table(void) {
    int value = 1;
    g_hash_table_insert(table, "key", &value); // expect: dangling-pointer
}
static void taken_out_again(void) {
    int value = 1;
    g_hash_table_insert(table, "key", &value);
    g_hash_table_remove(table, "key");
}
static guint in_its_own_table(void) {
    char key[4] = "key";
    GHashTable *own = g_hash_table_new(g_str_hash, g_str_equal);
    g_hash_table_insert(own, key, key);
    guint size = g_hash_table_size(own);
    g_hash_table_destroy(own);
    return size;
}
static gpointer only_looked_up(void) {
    char key[4] = "key";
    return g_hash_table_lookup(table, key);
}
static void in_a_queue(void) {
    int value = 1;
    g_queue_push_tail(&queue, &value); // expect: dangling-pointer
}
static void in_a_list(void) {
    int value = 1;
    list = g_list_prepend(list, &value); // expect: dangling-pointer
}
static void for_a_timer(void) {
    int count = 0;
    g_timeout_add(10, tick, &count); // expect: dangling-pointer
}
static void while_the_loop_runs(GMainLoop *loop) {
    int count = 0;
    g_idle_add(tick, &count);
    g_main_loop_run(loop);
}
static void copied_into(GArray *numbers) {
    int value = 1;
    g_array_append_val(numbers, value);
}
static char in_a_string(GString *text) {
    char *first = text->str;
    g_string_append(text, "more");
    return text->str[0] + *first; // expect: stale-pointer
}
static gpointer in_a_pointer_array(GPtrArray *all) {
    gpointer *slot = &all->pdata[0], item = all->pdata[0];
    g_ptr_array_add(all, item);
    return *slot; // expect: stale-pointer
}
static int by_a_helper(GArray *numbers) {
    int *first = &g_array_index(numbers, int, 0);
    copied_into(numbers);
    return *first; // expect: stale-pointer
}
static int fetched_again(GArray *numbers) {
    int *first = &g_array_index(numbers, int, 0), old = *first;
    copied_into(numbers);
    first = &g_array_index(numbers, int, 0);
    return old + *first;
}
int main(void) {
    GArray *numbers = g_array_new(FALSE, FALSE, sizeof(int));
    table = g_hash_table_new(g_str_hash, g_str_equal);
    in_a_table(), taken_out_again(), in_its_own_table(), only_looked_up(), in_a_queue(), in_a_list(), for_a_timer();
    while_the_loop_runs(g_main_loop_new(NULL, FALSE));
    in_a_string(g_string_new("")), in_a_pointer_array(g_ptr_array_new());
    return by_a_helper(numbers) + fetched_again(numbers);
}
