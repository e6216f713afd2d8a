#include "scheduler.h"

#include <stdlib.h>

#include "memory.h"

struct task *task_new(int due, task_fn run, void *context) {
    struct task *task = allocate(sizeof *task);
    task->due = due;
    task->run = run;
    task->context = context;
    return task;
}

void scheduler_add(struct scheduler *scheduler, struct task *task) {
    struct task **link = &scheduler->first;
    while (*link && (*link)->due <= task->due)
        link = &(*link)->next;
    task->next = *link;
    *link = task;
}

void scheduler_run(struct scheduler *scheduler) {
    while (scheduler->first) {
        struct task *current = scheduler->first;
        scheduler->first = current->next;
        current->run(current->context);
        free(current);
    }
}
