/* A robot drives east, turns left and drives north. It should end at (1, 1). */
#include <stdio.h>

#include "scheduler.h"
#include "vector.h"

struct robot {
    const char *name;
    struct vector position;
    struct vector heading;
};

static struct robot rover = {"rover", {0, 0}, {1, 0}};

static void drive(void *context) {
    struct robot *robot = context;
    vector_add(&robot->position, &robot->heading);
}

static void turn_left(void *context) {
    struct robot *robot = context;
    vector_rotate(&robot->heading, &robot->heading);
}

static void report(void *context) {
    const struct robot *robot = context;
    printf("%s is at (%d, %d)\n", robot->name, robot->position.x, robot->position.y);
}

int main(void) {
    struct scheduler scheduler = {0};
    for (int time = 0; time <= 20; time += 20)
        scheduler_add(&scheduler, task_new(time, drive, &rover));
    scheduler_add(&scheduler, task_new(10, turn_left, &rover));
    scheduler_add(&scheduler, task_new(30, report, &rover));
    scheduler_run(&scheduler);
    return 0;
}
