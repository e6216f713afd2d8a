/* `alias` and `weakref` give second names, within a file and across files. */
struct pair { int *first, *second; };
extern struct pair other_name;
int *by_other_name(void), *replaced(void), *not_replaced(void), *second_of_pair(void), *in_another_file(void);
static int *optional(void) __attribute__((weakref("in_another_file")));
static int *also_optional(void) __attribute__((weakref, alias("in_another_file")));
static int mine, stored;
int *replaced(void) { return &mine; }
int main(void) {
    int *(*function)(void) = by_other_name; // targets function: hidden
    int *a = by_other_name(); // targets a: secret
    int *b = replaced(); // targets b: mine
    int *c = not_replaced(); // targets c: fallback
    int *d = optional(), *e = also_optional(); // targets d: elsewhere // targets e: elsewhere
    struct pair *whole = &other_name; // targets whole: pair
    other_name.second = &stored;
    int *f = other_name.first, *g = second_of_pair(); // targets f: secret // targets g: stored
    return 0;
}
