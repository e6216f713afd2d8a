/* A variable whose type is in a missing header is none of the program's structs, unless it is used as one. */
struct list { struct list *next; } list;
struct view { char *bytes; };
static LOCK_T lock;
static void *all[2];
int main(int count, char **words) {
    all[0] = &lock, all[1] = &list;
    struct list *found = all[count];
    struct view *view = (struct view *)&lock;
    found->next = 0; // targets found: list
    return !view->bytes; // targets view: lock
}
