#include "board.h"
int alpha_led, beta_led;
int main(void) {
    int *led = LED; // targets led: alpha_led
    return *led;
}
