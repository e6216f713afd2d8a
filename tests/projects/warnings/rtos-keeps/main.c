/* Queues copy their items, but not what those point to. Timers and work items are kept. */
typedef struct queue *QueueHandle_t;
typedef struct timer *TimerHandle_t;
struct k_work { void (*handler)(struct k_work *); };
long xQueueSend(QueueHandle_t, const void *, unsigned), xQueueReceive(QueueHandle_t, void *, unsigned);
TimerHandle_t xTimerCreate(const char *, unsigned, long, void *, void (*)(TimerHandle_t));
long xTimerStart(TimerHandle_t, unsigned), xSemaphoreTake(QueueHandle_t, unsigned);
void k_work_init(struct k_work *, void (*)(struct k_work *));
int k_work_submit(struct k_work *), k_work_flush(struct k_work *, void *), printk(const char *, ...);
struct message { int code; char *text; };
static QueueHandle_t queue, done;
static void expired(TimerHandle_t timer) {}
static void handle(struct k_work *work) {}

static void by_value(void) {
    struct message message = {1, "text"};
    xQueueSend(queue, &message, 0);
}
static void by_address(void) {
    struct message message = {1, "text"}, *address = &message;
    xQueueSend(queue, &address, 0); // expect: dangling-pointer
}
static void in_a_member(void) {
    char text[8] = "text";
    struct message message = {1, text};
    xQueueSend(queue, &message, 0); // expect: dangling-pointer
    printk("sent %d", 1);
}
static void until_it_is_answered(void) {
    char text[8] = "text";
    struct message message = {1, text};
    xQueueSend(queue, &message, 0);
    xSemaphoreTake(done, 100);
}
static void as_a_timers_id(void) {
    int count = 0;
    TimerHandle_t timer = xTimerCreate("timer", 10, 1, &count, expired); // expect: dangling-pointer
    xTimerStart(timer, 0);
}
static void as_work(void) {
    struct k_work work;
    k_work_init(&work, handle);
    k_work_submit(&work); // expect: dangling-pointer
}
static void as_work_that_is_flushed(void) {
    struct k_work work;
    k_work_init(&work, handle);
    k_work_submit(&work);
    k_work_flush(&work, 0);
}
int main(void) {
    by_value(), by_address(), in_a_member(), until_it_is_answered(), as_a_timers_id();
    as_work(), as_work_that_is_flushed();
}
