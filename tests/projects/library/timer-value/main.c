/* A timer hands its value to its callback. */
#include <signal.h>
#include <time.h>
static int ticks;
static void expired(union sigval value) {
    int *count = value.sival_ptr;
    ++*count; // includes count: ticks
}
int main(void) {
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_value.sival_ptr = &ticks};
    event.sigev_notify_function = expired;
    timer_t timer;
    return timer_create(CLOCK_REALTIME, &event, &timer);
}
