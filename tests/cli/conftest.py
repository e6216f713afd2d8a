from functools import partial

import pytest
from command_line import PROJECT, pointsto, write


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The command, in a folder that holds the sample project."""
    monkeypatch.chdir(tmp_path)
    write(PROJECT)
    return partial(pointsto, capsys)
