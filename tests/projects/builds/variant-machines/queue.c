/* Firmware, and its tests on the host. */
static struct { long count; int *last; } queue;
int *pass(int *item) {
    queue.last = item; // targets item: sensor sample
    return queue.last;
}
