"""For a process that exchanges messages over its standard input and output."""

import os


def claim_standard_streams() -> tuple[int, int]:
    """Moves them to private descriptors, out of reach of stray prints, child processes and libraries.

    On Windows, a look at a pipe waits behind a thread that is reading it. The libraries of numpy and scipy
    look at standard input as they load, so their import would hang until the next message.
    """
    incoming, outgoing = os.dup(0), os.dup(1)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return incoming, outgoing
