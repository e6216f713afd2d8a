"""Marks for tests that only some systems can run."""

import os

import pytest

from pointsto_extractor.letter_case import IGNORES_CASE

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX's links, pipes, names or quoting")
windows_only = pytest.mark.skipif(os.name != "nt", reason="needs Windows")
ignoring_case = pytest.mark.skipif(not IGNORES_CASE, reason="needs a system that ignores case")
