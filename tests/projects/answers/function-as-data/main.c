/* A function that is kept in a `void *` runs from outside only if the outside is given it. */
struct job { int *count; };
void library_register(const char *name, void *function);
static int total, *noted;
static void *tag;
void run(struct job *job) {
    ++*job->count; // targets job: local
}
static void on_event(void) { noted = &total; }
int main(void) {
    struct job local = {&total};
    tag = (void *)run;
    run(&local);
    library_register("event", (void *)on_event);
    return *noted; // targets noted: total
}
