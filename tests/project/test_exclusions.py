import pytest

from pointsto_server.project.overrides import Exclusions
from pointsto_server.project.walk import walk

NAMES = ["keep.c", "src/vendor/b.c", "vendor/a.c", "vendor/keep.c"]


@pytest.mark.parametrize(
    ("patterns", "left"),
    [
        (["/vendor"], "keep.c src/vendor/b.c"),
        (["vendor/"], "keep.c"),
        (["*.c", "!keep.c"], "keep.c vendor/keep.c"),
        (["!keep.c", "*.c"], ""),
        (["vendor/*", "!vendor/keep.c"], "keep.c src/vendor/b.c vendor/keep.c"),
        (["vendor", "!keep.c"], "keep.c vendor/keep.c"),
        (["src\\vendor"], "keep.c vendor/a.c vendor/keep.c"),
        (["src/**.c"], "keep.c vendor/a.c vendor/keep.c"),
        (["{root}/vendor"], "keep.c src/vendor/b.c"),
        (["", "/", "!", "# comment", "[z-a]"], " ".join(NAMES)),
    ],
)
def test_patterns(tmp_path, patterns, left):
    for name in NAMES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    exclusions = Exclusions(str(tmp_path), tuple(each.format(root=tmp_path) for each in patterns))
    assert walk(str(tmp_path), exclusions).c_files == [str(tmp_path / name) for name in left.split()]


def test_files_outside_the_root(tmp_path):
    root, folder, file = (str(tmp_path / name) for name in ("project", "sdk/lib", "sdk/lib/a.c"))
    assert Exclusions(root, (folder,)).matches(file)
    assert Exclusions(root, ("lib",)).matches(file)
    assert not Exclusions(root, ("./sdk",)).matches(file)
