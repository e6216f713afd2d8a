"""The language server: a thin front on the analysis, and the only code that imports pygls.

The event loop owns the documents and the folders, and does no analysis. Each folder is worked on by its
own background thread, and each query runs on a pool thread, so no message waits behind another.
"""

import sys

from pointsto_server.lsp.handlers import create_server
from pointsto_server.lsp.transport import run_over_stdio

# A request crosses several threads, and waits this long for the GIL at each while the analysis runs.
_SWITCH_INTERVAL_SECONDS = 0.001


def serve() -> int:
    """Runs the server over stdio, and returns the exit status."""
    sys.setswitchinterval(_SWITCH_INTERVAL_SECONDS)
    server = create_server()
    try:
        return run_over_stdio(server.protocol)
    finally:
        server.close()
