#include "../include/stdint.h"
