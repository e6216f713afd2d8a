"""One test for each function in programs/ that expects something."""

from functools import cache

import pytest
from expectations import PROGRAMS, read
from packages import PACKAGES, include_folders

from fixture import Analysed
from pointsto_server.project import Overrides


def _cases():
    for path in PROGRAMS:
        for function, expectations in read(path)[1].items():
            yield pytest.param(path, expectations, id=f"{path.stem}.{function}")


@pytest.fixture(scope="module")
def analysis_of(tmp_path_factory):
    @cache
    def analysed(path):
        overrides = Overrides(include_folders(path.stem) if path.stem in PACKAGES else ())
        return Analysed(tmp_path_factory.mktemp(path.stem), read(path)[0], overrides=overrides)

    return analysed


@pytest.mark.parametrize(("path", "expectations"), list(_cases()))
def test_expectations_hold(analysis_of, path, expectations):
    faults = [fault for each in expectations for fault in each.faults(analysis_of(path))]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_all_of_it_is_analysed(analysis_of, path):
    assert [each for each in analysis_of(path).problems() if each.startswith("not analysed")] == []
