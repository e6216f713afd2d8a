#include "../include/limits.h"
#if defined __linux__ && __has_include(<bits/posix1_lim.h>)
#include <bits/posix1_lim.h>
#endif
