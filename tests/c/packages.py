"""The libraries whose real headers the tests read. `.ci/run` installs them."""

import shlex
import subprocess

# By the name of a table: its package for pkg-config, and its headers.
PACKAGES = {
    "glib": ("gobject-2.0", "glib-object glib-unix glib/gprintf"),
    "talloc": ("talloc", "talloc"),
    "cpython": ("python3", "Python"),
}


def include_folders(table):
    flags = subprocess.check_output(["pkg-config", "--cflags-only-I", PACKAGES[table][0]], text=True)
    return tuple(each.removeprefix("-I") for each in shlex.split(flags))
