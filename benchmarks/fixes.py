"""Checks real programs just before and just after commits that fixed aliasing bugs, and prints a table.

A list has the columns repository, commit, files and bug. The first of the files holds the bug, which counts
as found if the commit leaves fewer Warnings there. The check sees those files and every header.
"""

import argparse
import csv
import io
import json
import subprocess
import tarfile
import tempfile
from pathlib import Path

from editor import POINTSTO


def warning_count(clone: Path, revision: str, files: list[str]) -> int:
    tree = subprocess.run(["git", "-C", clone, "archive", revision, "*.h", *files], capture_output=True)
    if tree.returncode:
        raise SystemExit(f"{clone}: {tree.stderr.decode().strip()}")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(tree.stdout)) as archive:
        archive.extractall(folder, [each for each in archive if each.isfile()], filter="data")
        check = [*POINTSTO, "check", "--no-cache", "--json", "--root", folder, str(Path(folder, files[0]))]
        done = subprocess.run(check, capture_output=True, text=True)
    if done.returncode > 1:
        raise SystemExit(done.stderr)
    return [each["severity"] for each in json.loads(done.stdout)].count("warning")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clones", type=Path, help="a folder with a clone of each repository, under its name")
    parser.add_argument("list", type=Path, help="such as fixes/first.tsv")
    options = parser.parse_args()
    print("| Repository | Commit | Bug | Warnings before | After | Found |")
    print("| --- | --- | --- | ---: | ---: | --- |")
    for fix in csv.DictReader(options.list.read_text().splitlines(), delimiter="\t"):
        clone, commit = options.clones / Path(fix["repository"]).name, fix["commit"]
        before = warning_count(clone, commit + "^", fix["files"].split())
        after = warning_count(clone, commit, fix["files"].split()) if before else None
        found = "yes" if after is not None and after < before else "no"
        cells = fix["repository"], commit, fix["bug"], before, "" if after is None else after, found
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
