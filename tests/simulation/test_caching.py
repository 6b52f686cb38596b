"""The cache of machine code, and what a small run imports."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest

import echelon
from echelon.simulation.kernel.caching import MachineCode, cached
from tests.support import PAPER


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(variable, raising=False)
    return tmp_path / "chosen"


def is_cached(version, target="this processor", stands_alone=True):
    code = f"{target}\n{version}".encode()
    made = []

    def make():
        made.append(MachineCode("advance", code, stands_alone))
        return made[0]

    assert cached(target, version, make)[:2] == ("advance", code)
    return not made


def flip_a_bit(data):
    return data[:-1] + bytes([data[-1] ^ 1])


def test_a_damaged_cache_is_compiled_again_and_mended(folder):
    assert not is_cached("1")
    (path,) = folder.iterdir()
    for damage in [lambda data: b"", lambda data: data[:-9], lambda data: data * 2, flip_a_bit]:
        path.write_bytes(damage(path.read_bytes()))
        assert not is_cached("1")
        assert is_cached("1")


def fail(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_a_failed_save_stops_nothing_and_never_brings_back_older_code(folder, monkeypatch, step):
    assert not is_cached("1")
    monkeypatch.setattr(Path, step, fail)
    assert not is_cached("2")
    assert not is_cached("2")
    assert len(list(folder.iterdir())) == 1


def test_the_users_folder_stands_in_for_one_that_cannot_be_written(folder):
    folder.write_text("a file is in the way")
    assert not is_cached("1")
    assert is_cached("1")


def test_each_processor_has_its_own_code(folder):
    assert not is_cached("1", "one") and not is_cached("1", "another")
    assert is_cached("1", "one") and is_cached("1", "another")


def test_code_that_needs_numba_is_not_kept(folder):
    assert not is_cached("1", stands_alone=False)
    assert not is_cached("1", stands_alone=False)


def test_once_compiled_a_small_run_needs_no_heavy_library():
    echelon.simulate(PAPER, horizon=10)
    line = [sys.executable, "-X", "importtime", "-m", "echelon", "simulate", PAPER]
    log = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    imported = {row.split()[-1] for row in log.splitlines() if row.startswith("import time")}
    assert "llvmlite" in imported
    assert not imported & {"numba", "scipy", "pandas", "simpy"}


def test_an_early_end_is_never_a_bare_abort(cli, monkeypatch):
    def simulate(*_, **__):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(echelon, "simulate", simulate)
    reply = cli("simulate", PAPER)
    assert reply.code == 2 and "Aborted" not in reply.err
    assert "ended too soon (EOFError: Ran out of input; in simulate of" in reply.err
