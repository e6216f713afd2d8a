#ifndef SCHEDULER_H
#define SCHEDULER_H

typedef void (*task_fn)(void *context);

struct task {
    int due;
    task_fn run;
    void *context;
    struct task *next;
};

/* Tasks in the order in which they are due. */
struct scheduler {
    struct task *first;
};

struct task *task_new(int due, task_fn run, void *context);

/* The scheduler owns the task from here on. */
void scheduler_add(struct scheduler *scheduler, struct task *task);

void scheduler_run(struct scheduler *scheduler);

#endif
