#include "state.h"
struct state shared;
#ifdef TRACED
int traced;
void fill(struct state *own) { shared.value = own->value = &traced; }
#else
int plain;
void fill(struct state *own) { shared.value = own->value = &plain; }
#endif
