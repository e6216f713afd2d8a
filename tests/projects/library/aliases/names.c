struct pair { int *first, *second; };
static int secret, fallback, elsewhere;
static struct pair pair = {&secret};
static int *hidden(void) { return &secret; }
static int *by_default(void) { return &fallback; }
extern struct pair other_name __attribute__((alias("pair")));
int *by_other_name(void) __attribute__((alias("hidden")));
__attribute__((weak, alias("by_default"))) int *replaced(void);
int *not_replaced(void) __attribute__((weak, alias("by_default")));
int *second_of_pair(void) { return pair.second; }
int *in_another_file(void) { return &elsewhere; }
