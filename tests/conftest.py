import itertools

import pytest

from fixture import Analysed


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("POINTSTO_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def analyse(tmp_path):
    numbers = itertools.count()
    return lambda files, **settings: Analysed(tmp_path / f"project{next(numbers)}", files, **settings)
