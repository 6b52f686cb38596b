"""A real Dask scheduler and workers, all on loopback."""

import json
import logging
import os
import socket
import subprocess
import sys

import pytest

from echelon import optimize, plan, run_campaign, save_study
from tests.support import ECHELON, EXPERIMENTS, long_study, small_study, wait_until

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(
            subprocess.Popen(
                [*command, "--dashboard-address", "127.0.0.1:0"], cwd=tmp_path, **quiet
            )
        )

    processes, contact = [], tmp_path / "scheduler.json"
    try:
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        for _ in range(2):
            start("worker", "--scheduler-file", contact, "--nthreads", "1", "--no-nanny")
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield address, client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_campaign_outlives_a_worker_and_matches_a_local_run(cluster, tmp_path):
    address, client = cluster
    save_study(long_study(), tmp_path / "study.toml")
    run_campaign(long_study(), tmp_path / "local")
    command = [*ECHELON, "campaign", "study.toml", "--out", "out", "--scheduler", address]
    database, (victim, pid) = (
        tmp_path / "out/results.sqlite",
        next(iter(client.run(os.getpid).items())),
    )
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        wait_until(
            lambda: (
                database.exists()
                and database.stat().st_size > 30_000
                and client.processing()[victim]
            )
        )
        os.kill(pid, 9)
        assert process.wait(120) == 0
    assert len(client.nthreads()) == 1
    assert (tmp_path / "out/runs.csv").read_bytes() == (tmp_path / "local/runs.csv").read_bytes()
    assert (
        optimize(small_study(), executor=client.get_executor()).to_dict()
        == optimize(small_study()).to_dict()
    )
    files = [EXPERIMENTS / "planning" / name for name in ("network.csv", "short-sales.csv")]
    assert (
        plan(*files, budget=30, executor=client.get_executor()).items
        == plan(*files, budget=30, jobs=1).items
    )


def test_an_unreachable_scheduler_is_named(cli):
    save_study(small_study(), "study.toml")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
    reply = cli("campaign", "study.toml", "--out", "out", "--scheduler", address)
    assert reply.code == 2 and "cannot be reached" in reply.err
    assert not logging.getLogger("distributed.client").isEnabledFor(logging.CRITICAL)
