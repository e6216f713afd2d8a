#include "../include/stddef.h"
