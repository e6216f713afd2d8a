#include "../../include/stdint.h"
