#define LED (&alpha_led)
