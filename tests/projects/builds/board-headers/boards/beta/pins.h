#define LED (&beta_led)
