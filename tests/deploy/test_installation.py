"""The pinned requirements and the systemd unit."""

import re
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.deploy.files import DEPLOY, ROOT, passes

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
WANTED = {
    "requirements.txt": PROJECT["project"]["dependencies"] + PROJECT["project"]["optional-dependencies"]["dask"],
    "requirements-build.txt": PROJECT["build-system"]["requires"],
}


@pytest.mark.parametrize("name", WANTED)
def test_every_dependency_is_pinned_within_its_range_with_hashes_and_no_host(name):
    text = (DEPLOY / name).read_text()
    lines = [line for line in text.replace("\\\n", "").splitlines() if not line.lstrip().startswith("#")]
    assert "://" not in text and all("--hash=sha256:" in line for line in lines)
    pins = [re.match(r"([\w.-]+)==(\S+)", line).groups() for line in lines]
    for wanted in map(Requirement, WANTED[name]):
        versions = [version for package, version in pins if package == canonicalize_name(wanted.name)]
        assert versions and all(map(wanted.specifier.contains, versions)), (
            f"{wanted}: docs/deployment.md says how to pin"
        )


@pytest.mark.parametrize("command", ["serve", "ingest"])
def test_systemd_finds_no_fault_in_the_unit(tmp_path, command):
    # systemd looks for the program, which is not installed here.
    unit = (DEPLOY / "systemd/faultcast@.service").read_text().replace("/opt/faultcast/bin/faultcast", sys.executable)
    (path := tmp_path / f"faultcast@{command}.service").write_text(unit)
    assert "faultcast" not in passes("systemd-analyze", "verify", path).stderr
