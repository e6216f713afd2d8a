/* Addresses of locals that a library keeps. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>

struct job { int number; volatile int is_done; };
static void *work(void *job) { ((struct job *)job)->is_done = 1; return 0; }

void detached(void) {
    struct job job = {1};
    pthread_t thread;
    pthread_create(&thread, 0, work, &job); // expect: dangling-pointer
    pthread_detach(thread);
    puts("started");
}

void joined(void) {
    struct job job = {1};
    pthread_t thread;
    if (pthread_create(&thread, 0, work, &job)) return;
    pthread_join(thread, 0);
}

static pthread_t worker;
static void start(struct job *job) { pthread_create(&worker, 0, work, job); }
static void finish(void) { pthread_join(worker, 0); }
static void run(struct job *job) { start(job), finish(); }

void by_a_wrapper(void) {
    struct job job = {1};
    start(&job); // expect: dangling-pointer
}

void joined_by_a_wrapper(void) {
    struct job job = {1}, other = {2};
    start(&job);
    finish();
    run(&other);
}

void polled(void) {
    struct job job = {1};
    start(&job);
    while (!job.is_done) continue;
}

void joined_after_its_block(void) {
    pthread_t threads[4];
    for (int i = 0; i < 4; i++) {
        struct job job = {i};
        pthread_create(&threads[i], 0, work, &job); // expect: dangling-pointer
    }
    for (int i = 0; i < 4; i++) pthread_join(threads[i], 0);
}

void joined_in_its_block(void) {
    for (int i = 0; i < 4; i++) {
        struct job job = {i};
        if (pthread_create(&worker, 0, work, &job) == 0) pthread_join(worker, 0);
    }
}

void only_the_event_is_local(int poller, struct job *job) {
    struct epoll_event event = {.data.ptr = job};
    epoll_ctl(poller, EPOLL_CTL_ADD, 0, &event);
}

void taken_back(int poller) {
    struct job job;
    struct epoll_event event = {.data.ptr = &job};
    epoll_ctl(poller, EPOLL_CTL_ADD, 0, &event);
    epoll_ctl(poller, EPOLL_CTL_DEL, 0, NULL);
}

void a_buffer_for_a_stream(FILE *file) {
    char buffer[BUFSIZ];
    setvbuf(file, buffer, _IOFBF, sizeof buffer); // expect: dangling-pointer
}

void closed_first(FILE *file) {
    char buffer[BUFSIZ];
    setvbuf(file, buffer, _IOFBF, sizeof buffer);
    fclose(file);
}

void in_the_environment(int number) {
    char setting[32];
    snprintf(setting, sizeof setting, "N=%d", number);
    putenv(setting); // expect: dangling-pointer
}

long only_for_its_next_call(const char *line) {
    char copy[32], *end;
    return strtol(strtok(strcpy(copy, line), " "), &end, 10);
}
