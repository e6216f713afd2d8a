"""Times hovers on random pointers of a solved program, and how long each takes to be narrowed."""

import argparse
import random
import re
import tempfile
from pathlib import Path
from statistics import quantiles

from editor import Editor
from processes import resident_bytes

_NAME = re.compile(r"\b[a-z_]\w*(?=\s*(?:->|\[|[,;)]))")
_SECONDS_TO_SOLVE = 1800
_MIB = 1 << 20


def _places(files: list[Path]) -> list[dict[str, object]]:
    found: list[dict[str, object]] = [
        {"textDocument": {"uri": file.as_uri()}, "position": {"line": number, "character": name.start()}}
        for file in files
        for number, line in enumerate(file.read_text(errors="replace").split("\n"))
        for name in _NAME.finditer(line)
    ]
    random.Random(1).shuffle(found)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("files", nargs="+", help="of one program, within the folder. The first is opened.")
    parser.add_argument("--hovers", type=int, default=200)
    parser.add_argument("--cpu-clock", action="store_true", help="time by the server's CPU, on Linux")
    options = parser.parse_args()
    root, Editor.counts_cpu = options.folder.resolve(), options.cpu_clock
    files, hovers, narrowed = [root / each for each in options.files], list[float](), list[float]()
    with tempfile.TemporaryDirectory() as cache:
        editor = Editor(root, files[0], files[0].read_text(errors="replace"), cache, _SECONDS_TO_SOLVE)
        editor.wait_for_rest()
        before = resident_bytes(editor.pid)
        for place in _places(files):
            started = editor.now()
            hover = editor.request("textDocument/hover", place)
            waited = editor.now() - started
            if hover and "may point to" in hover["contents"]["value"]:
                is_whole = editor.request("pointsto/targets", place).get("narrowed")
                hovers.append(waited)
                narrowed += [editor.now() - started] if is_whole else []
                if len(hovers) == options.hovers:
                    break
        after = resident_bytes(editor.pid)
        editor.close()
    print("| Hovers | Within 100 ms | 95th percentile | Narrowed within 1 s | Memory before | After |")
    print("| ---: | ---: | ---: | ---: | ---: | ---: |")
    quick, whole = sum(each <= 0.1 for each in hovers), sum(each <= 1 for each in narrowed)
    print(
        f"| {len(hovers)} | {quick / len(hovers):.0%} | {1000 * quantiles(hovers, n=20)[-1]:.0f} ms "
        f"| {whole / len(hovers):.0%} | {before // _MIB} MiB | {after // _MIB} MiB |"
    )


if __name__ == "__main__":
    main()
