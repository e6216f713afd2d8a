/* Hardware calls a handler by its name. A function that sets one is only called by code. */
static int idle, woken, chosen, *state = &idle;
void Timer_Handler(void) { state = &woken; }
void timer_set_handler(void) { state = &chosen; }
int main(void) {
    for (;;) {
        int *now = state;
        *now = 1; // targets now: idle woken
    }
}
