/* Annotations from an SDK that is not installed are passed over, wherever they stand. */
#include "sdk.h"
SFR(P1, 0x90);
SDK_ALIGNED(4) static char first[8];
static char SDK_SECTION(".fast") second[8];
static char third[8] SDK_ALIGNED(4) SDK_USED = "x";
SDK_MODULE(network)
static char *SDK_FAST choose(int which) { return which ? first : second; }
static char *(SDK_CALL *chooser)(int) = choose;
static char *pending;
ISR(TIMER0_vect) { pending = third; }
ISR(TIMER1_vect, ISR_NOBLOCK) { pending = first; }
int main(int count, char **words) {
    char *chosen = chooser(count);
    return *chosen + *pending; // targets chosen: first second // targets pending: first third
}
