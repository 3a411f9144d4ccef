"""Real data that is not ours to commit, and servers that may be absent."""

import os
from pathlib import Path

import pytest

SHARED_DATA = Path(os.environ.get("FAULTCAST_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def missing(reason):
    """Skip a test whose part is absent. In CI nothing may be absent, so it fails."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def data_file(relative):
    path = SHARED_DATA / relative
    if not path.exists():
        missing(f"the data file {relative} is absent; FAULTCAST_TEST_DATA names the folder that holds it")
    return path
