"""Whether numpy and scipy can be imported. They only save time, so the solver can do without them."""

import mmap
import sys

_BYTES_TO_IMPORT = 400 << 20


def has_room_for(module: str) -> bool:
    """Under `ulimit -v`, their BLAS ends the process if it cannot reserve its buffers."""
    try:
        if module not in sys.modules:
            mmap.mmap(-1, _BYTES_TO_IMPORT).close()
    except OSError:
        return False
    return True
