"""What to run so that a project's build gives its flags and its generated headers."""

import os

from pointsto_server.project.database import COMMANDS, find_databases

# The first of these files that the folder has says how its build writes a database.
_BUILD_SYSTEMS = {
    "platformio.ini": "pio run -t compiledb",
    "sdkconfig": "idf.py reconfigure",
    "prj.conf": "west build",
    "CMakeLists.txt": "cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
    "meson.build": "meson setup build",
    "xmake.lua": "xmake project -k compile_commands",
    "build.ninja": f"ninja -t compdb > {COMMANDS}",
    "SConstruct": "bear -- scons",
    "configure": "./configure && bear -- make",
    "autogen.sh": "./autogen.sh && ./configure && bear -- make",
    "configure.ac": "autoreconf -i && ./configure && bear -- make",
    "GNUmakefile": "bear -- make",
    "Makefile": "bear -- make",
    "makefile": "bear -- make",
}


def for_missing_header(root: str, has_database: bool, otherwise: str) -> str:
    if has_database or find_databases(root):
        return f"If the build generates it, build once. Otherwise {otherwise}."
    for name, command in _BUILD_SYSTEMS.items():
        if os.path.exists(os.path.join(root, name)):
            return f'Run "{command}" to get a {COMMANDS}, or {otherwise}.'
    return f"Have the build write a {COMMANDS}, or {otherwise}."
