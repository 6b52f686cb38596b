"""A real Dask scheduler and worker that fail. They run in this process, on loopback."""

import asyncio
import socket
import subprocess
import sys
import threading
import time

import pytest

import echelon
from echelon import EchelonError, save_study
from echelon.campaign import reuse
from echelon.planning import item
from echelon.simulation.running import cluster, scheduler, sealed
from echelon.simulation.running.workers import Workers
from tests.support import EXPERIMENTS, small_study, wait_until

distributed = pytest.importorskip("distributed")


@pytest.fixture
def local(monkeypatch):
    monkeypatch.setenv("ECHELON_CLUSTER_WAIT", "0.5")
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_QUESTIONS", 0.1)
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    loopback = {"protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **loopback, **quiet
    ) as started:
        yield started


@pytest.fixture
def client(local):
    with distributed.Client(local.scheduler_address, timeout=2, set_as_default=False) as client:
        yield client


def nap(seconds, stop):
    time.sleep(seconds)
    return seconds


def naps(client, *seconds, **options):
    with Workers(executor=client.get_executor(pure=False, **options)) as workers:
        return [answer for _, answer in workers.run(nap, seconds)]


def test_a_long_task_is_no_hang(client, monkeypatch):
    monkeypatch.setenv("ECHELON_CLUSTER_WAIT", "1")
    assert naps(client, 2) == [2]


def test_the_last_workers_end_keeps_finished_work(local, client, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("echelon.campaign.runner._SECONDS_PER_POINT", 1)  # a task for each point
    study = small_study(design={"type": "space-filling", "points": 8})
    (worker,) = local.workers.values()
    options = {"executor": client.get_executor(), "progress": lambda *_: local.sync(worker.close)}
    with pytest.raises(EchelonError, match=r"has no workers after 0.5 s; start some"):
        echelon.run_campaign(study, tmp_path, **options)
    assert "waiting up to 0.5 s for a worker" in capsys.readouterr().err
    assert echelon.run_campaign(study, tmp_path).reused >= 3


def test_a_worker_that_comes_in_time_is_used(local, client, monkeypatch):
    local.scale(0)
    local.sync(local._correct_state)
    monkeypatch.setenv("ECHELON_CLUSTER_WAIT", "60")
    threading.Timer(0.3, local.scale, [1]).start()
    assert naps(client, 0) == [0]


def test_workers_that_take_no_task_are_not_waited_for(local, client):
    with pytest.raises(EchelonError, match="no worker that suits"):
        naps(client, 0, resources={"GPU": 1})
    (worker,) = local.workers.values()
    worker.memory_manager.memory_pause_fraction = False
    worker.loop.add_callback(setattr, worker, "status", distributed.Status.paused)
    wait_until(lambda: not local.scheduler.running)
    with pytest.raises(EchelonError, match="paused or closing"):
        naps(client, 0)


def test_a_scheduler_that_is_silent_or_gone_is_named(local, client, monkeypatch):
    executor = client.get_executor()
    with monkeypatch.context() as patch, pytest.raises(EchelonError, match="has not answered"):
        patch.setitem(local.scheduler.handlers, "ncores", lambda: asyncio.sleep(60))
        echelon.simulate(small_study(), executor=executor)
    with pytest.raises(EchelonError, match=r"cluster failed|has not answered"):
        threading.Timer(0.2, local.close).start()
        naps(client, 0.5, 0.5, 0.5)
    client.close()
    with pytest.raises(EchelonError, match="cluster failed"):
        echelon.optimize(small_study(), executor=executor)


def test_a_worker_with_other_rules_is_refused(local, client, cli, monkeypatch):
    ours = sealed._own_versions()
    monkeypatch.setattr(sealed, "_own_versions", lambda: ours)
    monkeypatch.setattr(scheduler, "_silence_logs", lambda: None)
    monkeypatch.setenv("ECHELON_CLUSTER_WAIT", "60")
    with monkeypatch.context() as patch:
        patch.setattr(reuse, "RULES_VERSION", 0)
        save_study(small_study(), "study.toml")
        reply = cli("optimize", "study.toml", "--scheduler", local.scheduler_address)
        assert reply.code == 2 and "has rules of version 0, not" in reply.err
        # Nothing is checked beforehand here, so this is how a late worker is found.
        with pytest.raises(EchelonError, match="a worker has rules of version 0"):
            echelon.simulate(small_study(), executor=client.get_executor())
    monkeypatch.setattr(item, "METHOD_VERSION", 0)
    files = [EXPERIMENTS / "planning" / name for name in ("network.csv", "short-sales.csv")]
    with pytest.raises(EchelonError, match="planning method of version 0"):
        echelon.plan(*files, executor=client.get_executor())


def test_a_port_that_says_nothing_is_given_up(cli, monkeypatch):
    monkeypatch.setattr(scheduler, "_MOST_SECONDS_TO_CONNECT", 0.3)
    save_study(small_study(), "study.toml")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        reply = cli("simulate", "study.toml", "--scheduler", address)
    assert reply.code == 2 and "cannot be reached (no answer in 0.3 s)" in reply.err


WITHOUT_ECHELON = """
import pickle, sys
sys.modules["echelon"] = None
print(pickle.load(sys.stdin.buffer)()[0])
"""


def test_a_task_can_tell_that_its_worker_lacks_echelon():
    parcel = distributed.protocol.pickle.dumps(sealed.sealed(small_study))
    said = subprocess.check_output([sys.executable, "-c", WITHOUT_ECHELON], input=parcel)
    assert said.startswith(b"cannot load the work (ModuleNotFoundError")


def test_a_bad_time_to_wait_is_named(monkeypatch):
    monkeypatch.setenv("ECHELON_CLUSTER_WAIT", "10m")
    with pytest.raises(EchelonError, match="must be seconds above 0"):
        cluster._seconds_to_wait()
