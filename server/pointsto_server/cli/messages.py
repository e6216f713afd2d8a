"""What goes to stderr. It imports nothing heavy, so that a mistake in the arguments is reported at once."""

import sys


class UsageError(Exception):
    """Bad usage or unreadable input: one line on stderr, and exit status 2."""


def printable(text: str) -> str:
    """Source text and file names must not be able to send escape sequences to the terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() or each == "\t" else "?" for each in text)


def notify(message: str) -> None:
    print(f"pointsto: {printable(message)}", file=sys.stderr)
