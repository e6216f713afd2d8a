/* glibc's own functions, and pointers that pass through the system. */
#define _GNU_SOURCE
#include <aio.h>
#include <argp.h>
#include <argz.h>
#include <net/if.h>
#include <obstack.h>
#include <pthread.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <ucontext.h>
#include <unistd.h>

static int x, y, z;
static char one[64], two[64];

static void *parent_input, *child_input;
static char *parsed;
static error_t parse_child(int key, char *argument, struct argp_state *state) { child_input = state->input; return 0; }
static error_t parse_parent(int key, char *argument, struct argp_state *state) {
    parent_input = state->input;
    parsed = argument;
    state->child_inputs[0] = &y;
    return 0;
}
static void argument_parsers(void) {
    static const struct argp child = {0, parse_child};
    static const struct argp_child children[] = {{&child}, {0}};
    static const struct argp parent = {0, parse_parent, 0, 0, children};
    char *arguments[] = {one, 0};
    argp_parse(&parent, 1, arguments, 0, 0, &x);
    parent_input; // has x
    child_input; // has y
    parsed; // is one
}

static void environment(char **given) {
    static char *replacement[] = {two, 0};
    putenv(one);
    *given; // has one
    environ = replacement;
    getenv("A"); // has one | two
}

static void driver_requests(void) {
    struct ifconf request = {0}, later;
    ioctl(0, SIOCGIFCONF, &request);
    request.ifc_buf; // has external
    struct { void *cookie; } queued = {&z}, done;
    ioctl(0, 1, &queued);
    ioctl(0, 2, &done);
    done.cookie; // has z
    later.ifc_buf; // is nothing
}

static void *first_passed, *last_passed;
static void coroutine(void *a, int b, void *c, void *d, void *e, void *f) { first_passed = a; last_passed = f; }
static void contexts(void) {
    ucontext_t context;
    makecontext(&context, (void (*)(void))coroutine, 6, &x, 0, &z, &z, &z, &y);
    first_passed; // is x
    last_passed; // is y
}

static pthread_key_t left_key, right_key;
static void *destroyed;
static void destroy_left(void *value) { destroyed = value; }
static void thread_keys(void) {
    pthread_key_create(&left_key, destroy_left);
    pthread_key_create(&right_key, 0);
    pthread_setspecific(left_key, &x);
    pthread_setspecific(right_key, &y);
    destroyed; // is x
}

struct job { int number; long *result; };
static void send_all(const void *data, size_t size) {
    for (const char *at = data; size; at++, size--) write(1, at, 1);
}
static void post(const void *data, size_t size) { send_all(data, size); }
static void gather(void *data, size_t size) {
    struct iovec vector = {data, size};
    readv(0, &vector, 1);
}
static void with(ssize_t (*function)(int, void *, size_t), void *data, size_t size) { function(0, data, size); }
static void pipes_through_helpers(void) {
    static long sum, untouched;
    struct job sent = {1, &sum}, received, again, apart = {1, &untouched};
    post(&sent, sizeof sent);
    gather(&received, sizeof received);
    gather(&apart.number, sizeof apart.number);
    with(read, &again, sizeof again);
    received.result; // has sum; lacks untouched
    again.result; // has sum
    apart.result; // is untouched
}

static void *cookie_seen;
static ssize_t read_cookie(void *cookie, char *buffer, size_t size) { cookie_seen = cookie; return 0; }
static void custom_streams(void) {
    fopencookie(&z, "r", (cookie_io_functions_t){.read = read_cookie});
    cookie_seen; // is z
}

static void *completed;
static void on_completion(union sigval value) { completed = value.sival_ptr; }
static void asynchronous_input(void) {
    struct aiocb request = {.aio_sigevent.sigev_value.sival_ptr = &y};
    request.aio_sigevent.sigev_notify_function = on_completion;
    aio_read(&request);
    completed; // has y
}

#define obstack_chunk_alloc malloc
#define obstack_chunk_free free
static void obstacks(void) {
    struct obstack stack;
    obstack_init(&stack);
    int **cell = obstack_alloc(&stack, sizeof *cell);
    *cell = &x;
    *cell; // has x
}

static void reentrant_tables(void) {
    struct hsearch_data left = {0}, right = {0};
    ENTRY *found, *other;
    hsearch_r((ENTRY){one, &x}, ENTER, &other, &left);
    hsearch_r((ENTRY){two, &y}, ENTER, &other, &right);
    hsearch_r((ENTRY){one}, FIND, &found, &left);
    found->data; // has x; lacks y
}

static void string_vectors(void) {
    char *vector = 0;
    size_t size = 0;
    argz_add(&vector, &size, one);
    argz_next(vector, size, 0); // is argz_add(&vector, &size, one)
}

int main(int count, char **arguments, char **variables) {
    argument_parsers(), environment(variables), driver_requests(), contexts(), thread_keys(), pipes_through_helpers();
    custom_streams(), asynchronous_input(), obstacks(), reentrant_tables(), string_vectors();
}
