/* A variable that is filled through a pointer of another type still holds only its own kind. */
#include <string.h>
struct client { int *id; } first, *current;
static long counter;
static void *table[] = {&first, &counter, "text"};
static void find(int key, void **found) { *found = table[key]; }
int main(int count, char **words) {
    struct client *local;
    memcpy(&local, &table[count], sizeof local);
    find(count, (void **)&current);
    return local->id == current->id; // targets local: first // targets current: first
}
