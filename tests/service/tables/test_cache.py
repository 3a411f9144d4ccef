import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from riskmodels.errors import InputError
from riskmodels.flashover.direct_strokes import direct_stroke_rates
from riskmodels.flashover.tables import FlashoverParameters
from riskmodels.flashover.towers import BUILT_IN_TOWERS
from service.tables import parts
from service.tables.cache import load_tables

DEFAULTS = FlashoverParameters()
# So well insulated that the induced solver soon finds nothing to do.
OWN = replace(BUILT_IN_TOWERS["400_SC"], name="own", gap_m=4.0)


class CountingExecutor(ThreadPoolExecutor):
    """Notes the kind of each job, and pickles it as a cluster would."""

    built = ()

    def submit(self, job):
        self.built += (job.__self__.kind,)
        return super().submit(pickle.loads(pickle.dumps(job)))


@pytest.fixture
def executor():
    with CountingExecutor(1) as pool:
        yield pool


def backflash(table):
    return table.lookup(np.array([30.0]), np.array([600.0])).backflash.item()


def test_built_in_tables_load_without_building_writing_or_heavy_imports(tmp_path):
    program = """
import sys
from pathlib import Path
from riskmodels.flashover.tables import FlashoverParameters
from riskmodels.flashover.towers import BUILT_IN_TOWERS
from service.tables.cache import load_tables
tables = load_tables(BUILT_IN_TOWERS, FlashoverParameters(), Path(sys.argv[1]))
print(len(tables), {"numba", "scipy"} & set(sys.modules))
"""
    run = subprocess.run([sys.executable, "-c", program, tmp_path], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr, list(tmp_path.iterdir())) == ("9 set()\n", "", [])


def test_an_own_tower_is_built_once_in_another_process_with_progress_on_stderr(tmp_path, capfd, executor):
    first = load_tables({"own": OWN}, DEFAULTS, tmp_path)["own"]
    printed = capfd.readouterr()
    assert (printed.out, "2/2" in printed.err) == ("", True)
    assert 100 * backflash(first) == pytest.approx(direct_stroke_rates(OWN, 30, 600, DEFAULTS).backflashovers, rel=1e-4)

    renamed = replace(OWN, name="../other", span_m=400)
    again = load_tables({"other": renamed}, DEFAULTS, tmp_path, executor)["other"]
    assert (backflash(again), executor.built, capfd.readouterr().err) == (backflash(first), (), "")
    assert sorted(path.name.partition("-")[0] for path in tmp_path.iterdir()) == ["direct", "induced"]


def test_other_parameters_do_not_rerun_the_induced_solver(tmp_path, executor):
    tower = {"220_DC": BUILT_IN_TOWERS["220_DC"]}
    table = load_tables(tower, FlashoverParameters(method="simplified"), tmp_path, executor)["220_DC"]
    assert executor.built == ("direct",)
    assert 100 * backflash(table) == pytest.approx(2.036 * (1 + 0.52) / 2, rel=0.005)


def test_a_changed_tower_under_a_built_in_name_is_not_given_the_shipped_table(tmp_path, executor):
    changed = replace(OWN, name="400_SC")
    tables = load_tables({"a": changed, "b": OWN, "c": BUILT_IN_TOWERS["400_SC"]}, DEFAULTS, tmp_path, executor)
    assert backflash(tables["a"]) == backflash(tables["b"]) < backflash(tables["c"]) / 2
    assert executor.built == ("induced", "direct")
    assert executor.submit(parts.Part(OWN, DEFAULTS).build).result(), "the caller's executor is left running"


def test_a_table_from_a_worker_with_other_physics_is_refused_and_not_cached(tmp_path):
    class Outdated(ThreadPoolExecutor):
        def submit(self, job):
            return super().submit(lambda: job().replace('"code": "', '"code": "old'))

    with Outdated(1) as pool, pytest.raises(InputError, match="same version"):
        load_tables({"60_SC": BUILT_IN_TOWERS["60_SC"]}, FlashoverParameters("simplified"), tmp_path, pool)
    assert not list(tmp_path.iterdir())


def with_one_digit_changed(data):
    stored = json.loads(data)
    stored["sheets"]["backflash"]["flashovers"][9][11] *= 10
    return json.dumps(stored).encode()


@pytest.mark.parametrize(
    "damage", [lambda data: data[:500], lambda data: b"\xff\x00", lambda data: b"[]", with_one_digit_changed]
)
def test_a_damaged_file_is_rebuilt(tmp_path, damage):
    request = {"60_SC": BUILT_IN_TOWERS["60_SC"]}, FlashoverParameters(method="simplified"), tmp_path
    sound = backflash(load_tables(*request)["60_SC"])
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    assert (backflash(load_tables(*request)["60_SC"]), path.read_bytes()) == (sound, whole)


def test_a_cache_that_cannot_be_written_costs_only_a_warning(tmp_path, caplog):
    (tmp_path / "file").touch()
    tables = load_tables({"60_SC": BUILT_IN_TOWERS["60_SC"]}, FlashoverParameters("simplified"), tmp_path / "file/x")
    assert 100 * backflash(tables["60_SC"]) == pytest.approx(8.631, rel=1e-3)
    assert "could not be cached" in caplog.text


def test_new_code_does_not_read_the_old_codes_files_in_the_users_cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    request = {"60_SC": BUILT_IN_TOWERS["60_SC"]}, FlashoverParameters(method="simplified")
    load_tables(*request)
    monkeypatch.setattr(parts, "code_version", lambda module: "next")
    load_tables(*request)
    assert len(list((tmp_path / "faultcast/tables").iterdir())) == 2
