/* FreeRTOS, Zephyr and Linux, each with just the declarations that are needed. */
static int x, y, z;
struct message { int kind; int *data; };

typedef struct Queue *QueueHandle_t;
typedef struct Timer *TimerHandle_t;
typedef struct Task *TaskHandle_t;
QueueHandle_t xQueueGenericCreate(unsigned long, unsigned long, unsigned char);
long xQueueGenericSend(QueueHandle_t, const void *, unsigned, long);
long xQueueReceive(QueueHandle_t, void *, unsigned);
long xTaskCreate(void (*)(void *), const char *, unsigned, void *, unsigned long, TaskHandle_t *);
TimerHandle_t xTimerCreate(const char *, unsigned, long, void *, void (*)(TimerHandle_t));
void *pvTimerGetTimerID(TimerHandle_t);

static void consume(void *queue) {
    struct message received;
    xQueueReceive(queue, &received, 0);
    received.data; // is x
}
static void expired(TimerHandle_t timer) {
    pvTimerGetTimerID(timer); // is y
}
static void other_expired(TimerHandle_t timer) {}
static void freertos(void) {
    QueueHandle_t left = xQueueGenericCreate(1, sizeof(struct message), 0);
    QueueHandle_t right = xQueueGenericCreate(1, sizeof(struct message), 0);
    xQueueGenericSend(left, &(struct message){0, &x}, 0, 0);
    xQueueGenericSend(right, &(struct message){0, &y}, 0, 0);
    xTaskCreate(consume, "consumer", 64, left, 1, 0);
    xTimerCreate("", 1, 0, &y, expired);
    xTimerCreate("", 1, 0, &z, other_expired);
}

struct k_queue { void *head, *tail; };
struct k_msgq { int used; };
struct k_thread { int state; };
struct k_work { void *next; void (*handler)(struct k_work *); };
struct k_timer { int period; };
void k_queue_append(struct k_queue *, void *);
void *z_impl_k_queue_get(struct k_queue *, int);
static inline int k_msgq_put(struct k_msgq *, const void *, int); /* the body is in a generated header */
static inline int k_msgq_get(struct k_msgq *, void *, int);
struct k_thread *k_thread_create(struct k_thread *, char *, unsigned, void (*)(void *, void *, void *), void *, void *, void *);
int k_work_submit(struct k_work *);
void k_timer_user_data_set(struct k_timer *, void *);
void *k_timer_user_data_get(struct k_timer *);

static void thread(void *first, void *second, void *third) {
    first; // is x
    third; // is z
}
static void defined_thread(void *first) {
    first; // has y
}
struct thread_data { void (*entry)(void *); void *first; };
struct thread_data started __attribute__((section("._static_thread_data.static.started"), used)) = {defined_thread, &y};

struct sensor { int *reading; struct k_work work; };
static void sample(struct k_work *work) {
    ((struct sensor *)((char *)work - __builtin_offsetof(struct sensor, work)))->reading; // is z
}
static void zephyr(void) {
    static struct { struct k_queue waiting, done; } queues;
    static struct k_msgq messages;
    static struct k_thread worker;
    static struct k_timer timer;
    static struct sensor sensor = {&z, {0, sample}};
    struct message received;
    k_queue_append(&queues.waiting, &x);
    k_queue_append(&queues.done, &y);
    z_impl_k_queue_get(&queues.done, 0); // is y
    k_msgq_put(&messages, &(struct message){0, &z}, 0);
    k_msgq_get(&messages, &received, 0);
    received.data; // is z
    k_thread_create(&worker, 0, 0, thread, &x, &y, &z);
    k_work_submit(&sensor.work);
    k_timer_user_data_set(&timer, &x);
    k_timer_user_data_get(&timer); // is x
}

struct xarray { void *head; };
struct rb_node { unsigned long parent; struct rb_node *rb_right, *rb_left; };
struct rb_root { struct rb_node *rb_node; };
void *xa_store(struct xarray *, unsigned long, void *, unsigned);
void *xa_load(struct xarray *, unsigned long);
int request_threaded_irq(unsigned, int (*)(int, void *), int (*)(int, void *), unsigned long, const char *, void *);
void rb_insert_color(struct rb_node *, struct rb_root *);
struct rb_node *rb_next(const struct rb_node *);
void add_timer(void (*)(void *), void *); /* not the kernel's */

static int interrupt(int number, void *device) {
    device; // is y
    return 0;
}
static void ring(void *data) {
    data; // has z
}
static void linux_kernel(void) {
    static struct xarray left, right;
    static struct rb_node first, second;
    static struct rb_root tree = {&first};
    xa_store(&left, 0, &x, 0);
    xa_store(&right, 0, &y, 0);
    xa_load(&left, 0); // is x
    request_threaded_irq(1, interrupt, 0, 0, "device", &y);
    first.rb_left = &second;
    rb_insert_color(&second, &tree);
    rb_next(&second); // has first
    add_timer(ring, &z);
    register __typeof__(&x) __value asm("%" "rax") = &x;
    __value; // is x
}

int main(void) { freertos(), zephyr(), linux_kernel(); }
