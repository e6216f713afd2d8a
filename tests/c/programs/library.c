/* The C library and POSIX. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <getopt.h>
#include <netdb.h>
#include <pthread.h>
#include <pwd.h>
#include <search.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>

static int x, y, z;
static char one[64], two[64];
struct pair { int *first, *second; };

static void allocation(void) {
    int **old = malloc(8);
    *old = &x;
    int **new = realloc(old, 16);
    *new; // is x
    new == old; // alias may
    strdup(one); // is strdup(one)
    mmap(0, 1, 0, 0, 0, 0); // is mmap(0, 1, 0, 0, 0, 0)
    void *aligned;
    char *line = 0, *printed;
    size_t size;
    posix_memalign(&aligned, 16, 16);
    getline(&line, &size, stdin);
    asprintf(&printed, "%s", one);
    aligned; // is posix_memalign(&aligned, 16, 16)
    line; // is getline(&line, &size, stdin)
    printed; // is asprintf(&printed, "%s", one)
    fopen(one, "r") == fopen(two, "r"); // alias no
}

static void into_an_argument(void) {
    strchr(one, 'a'); // is one
    strstr(one, two); // is one
    strcpy(one, two); // is one
    stpcpy(one, two); // is one
    memchr(two, 0, 1); // is two
    fgets(one, 1, stdin); // is one
    realpath(one, two); // has two; lacks one
    __builtin_strchr(one, 0); // is one
    __builtin___strcpy_chk(one, two, 1); // is one
    char *end, *rest = two;
    strtol(one, &end, 10);
    end; // is one
    strsep(&rest, ","); // is two
    struct tm parts;
    localtime_r(0, &parts); // is parts
}

static void hidden_state(void) {
    char *saved;
    strtok(one, " ");
    strtok(NULL, " "); // is one
    strtok_r(two, " ", &saved);
    strtok_r(NULL, " ", &saved); // is two
    putenv(two);
    getenv("A"); // has two | external
    pthread_key_t key;
    pthread_setspecific(key, &z);
    pthread_getspecific(key); // is z
}

static void owned_by_the_library(void) {
    strerror(1); // is external
    getpwnam(one)->pw_dir; // is external
    readdir(opendir(one))->d_name; // is external
    &errno; // is external
    stdin; // is external
    struct addrinfo *found;
    getaddrinfo(one, two, 0, &found);
    found->ai_next->ai_addr; // is external
    ((int *(*)(void))dlsym(0, one))(); // has external
    localtime(0) == gmtime(0); // alias possible
}

static const void *left, *key_seen;
static int compare(const void *a, const void *b) { left = a; return 0; }
static int compare_key(const void *key, const void *element) { key_seen = key; return 0; }
static void sorting(void) {
    struct pair pairs[2] = {{&x, &y}};
    qsort(pairs, 2, sizeof *pairs, compare);
    left; // is pairs
    ((struct pair *)left)->second; // is y
    ((struct pair *)bsearch(&z, pairs, 2, sizeof *pairs, compare_key))->first; // is x
    key_seen; // is z
}

static int order(const void *a, const void *b) { return 0; }
static const void *visited;
static void visit(const void *node, VISIT how, int depth) { visited = *(void *const *)node; }
static void search_tables(void) {
    void *root = 0;
    tsearch(&x, &root, order);
    *(int **)tfind(&y, &root, order); // is x
    twalk(root, visit);
    visited; // is x
}

static void hash_tables(void) {
    hsearch((ENTRY){one, &y}, ENTER);
    hsearch((ENTRY){one}, FIND)->data; // has y
}

static void queues(void) {
    struct element { struct element *next, *previous; } a = {0}, b;
    insque(&b, &a);
    a.next; // has b
    b.previous; // has a
}

static void *started;
static void *thread(void *argument) { started = argument; return &y; }
static void threads(void) {
    pthread_t id;
    void *result;
    pthread_create(&id, 0, thread, &x);
    pthread_join(id, &result);
    started; // is x
    result; // is y
}

static void *delivered;
static void handler(int number) {}
static void informed(int number, siginfo_t *information, void *context) { delivered = information->si_value.sival_ptr; }
static void signals(void) {
    struct sigaction action = {.sa_sigaction = informed}, old;
    signal(SIGINT, handler); // has handler
    sigaction(SIGINT, &action, &old);
    old.sa_handler; // has handler
    sigqueue(0, SIGINT, (union sigval){.sival_ptr = &z});
    delivered == &z; // alias possible
}

static void events(void) {
    struct epoll_event wanted = {.data.ptr = &x}, ready[4];
    epoll_ctl(0, EPOLL_CTL_ADD, 0, &wanted);
    epoll_wait(0, ready, 4, 0);
    ready[0].data.ptr; // is x
}

static void through_a_pipe(void) {
    int *sent = &x, *received = &y;
    write(1, &sent, sizeof sent);
    read(0, &received, sizeof received);
    received == &x; // alias possible
}

static void through_text(void) {
    void *scanned = &y;
    char *allocated;
    sprintf(one, "%p", (void *)&x);
    sscanf(one, "%p %ms", &scanned, &allocated);
    scanned; // has y | external
    allocated; // has external
}

static void input_adds_no_targets_to_data(void) {
    struct { char name[16]; int count; int *p; } s = {.p = &x};
    read(0, s.name, sizeof s.name);
    fread(&s.count, sizeof s.count, 1, stdin);
    sscanf(one, "%d %s", &s.count, s.name);
    s.p; // is x
}

static void options(void) {
    char *arguments[] = {one, 0}, *list = two, *value, *const names[] = {0};
    getopt(1, arguments, "a:");
    optarg; // has one
    getsubopt(&list, names, &value);
    value; // has two
}

static void through_pointers(void) {
    void *(*allocate)(size_t) = malloc, *(*copy)(void *, const void *, size_t) = memcpy;
    char *(*find)(const char *, int) = strrchr;
    int *from = &x, *to;
    copy(&to, &from, sizeof to);
    to; // is x
    allocate(1); // is allocate(1)
    find(one, 0); // is one
    find(two, 0); // is two
}

static void builtins(void) {
    __builtin_assume_aligned(&x, 4); // is x
    (int *)__builtin_expect((long)&y, 0); // is y
    __builtin_alloca(4); // is __builtin_alloca(4)
    unsigned long sum;
    __builtin_uaddl_overflow((unsigned long)one, 1, &sum);
    (char *)sum; // has one
    (char *)__builtin_bswap64(__builtin_bswap64((unsigned long)two)); // has two
}
