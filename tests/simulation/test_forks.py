"""Work on forked copies. Each case has a process of its own, since pytest's may have threads."""

import os
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

START = """
import os, signal, threading, time
from echelon.errors import EchelonError
from echelon.simulation.running.forks import *
PARENT = os.getpid()

def is_copy(*_):
    return os.getpid() != PARENT

def has_copies():
    try:
        return bool(os.waitpid(-1, os.WNOHANG))
    except ChildProcessError:
        return False
"""


def run(script, *arguments):
    line = [sys.executable, "-c", START + textwrap.dedent(script), *map(str, arguments)]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(line, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_copies_answer_in_order_and_only_where_they_are_allowed():
    printed = run("""
        print("once")
        assert in_order(is_copy, range(3)) == [False] * 3
        with forking(1):
            assert in_order(is_copy, range(3)) == [False] * 3
        with ticking(lambda: None, 0.01), forking(2):
            assert len(set(in_order(lambda _: os.getpid(), range(9))) - {PARENT}) == 2
            assert each_of(lambda n: n * n, range(7), 2) == [0, 1, 4, 9, 16, 25, 36]
            assert in_order(lambda _: can_fork(), range(2)) == [False] * 2
            with meanwhile(is_copy) as answer:
                assert answer()
            stop = threading.Event()
            threading.Thread(target=stop.wait).start()
            assert in_order(is_copy, range(3)) == [False] * 3
            stop.set()
        assert not has_copies()
    """)
    assert printed == "once\n"


def test_an_error_a_death_or_an_interruption_leaves_no_copy_behind():
    printed = run("""
        def interrupt(task):
            if task:
                os.kill(PARENT, signal.SIGINT)
            time.sleep(200)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        with forking(2):
            for work in (lambda n: 1 / n, lambda _: os.kill(os.getpid(), 9), interrupt):
                try:
                    in_order(work, range(2))
                except (ZeroDivisionError, EchelonError, KeyboardInterrupt) as error:
                    print(type(error).__name__)
                assert not has_copies()
    """)
    assert printed.split() == ["ZeroDivisionError", "EchelonError", "KeyboardInterrupt"]


def test_warnings_reach_the_caller_as_if_there_were_no_copies():
    run("""
        import warnings

        def work(task):
            if task % 2:
                warnings.warn("odd")
            return task

        for action, times in {"always": 4, "default": 1, "ignore": 0}.items():
            with warnings.catch_warnings(record=True, action=action) as caught, forking(2):
                assert in_order(work, range(6)) == [*range(6)]
                with meanwhile(lambda: work(7)) as answer:
                    assert answer() == 7
            assert [str(each.message) for each in caught] == ["odd"] * times
    """)


def test_the_work_is_done_here_if_the_system_grants_no_copy():
    run("""
        def refuse():
            raise BlockingIOError
        os.fork = refuse
        with forking(2), meanwhile(is_copy) as answer:
            assert in_order(is_copy, range(3)) + [answer()] == [False] * 4
    """)


def test_copies_write_the_same_plan(tmp_path):
    script = """
        import sys, zipfile
        import numpy as np, pandas as pd
        from echelon.cli import main

        os.chdir(sys.argv[1])
        units = np.random.default_rng(0).geometric(0.3, (24, 10)) - 1
        sales = pd.DataFrame(np.tile(units, 26)).add_prefix("part ")
        sales.set_index(pd.period_range("2024-01", periods=24, freq="M")).to_csv(
            "sales.csv", index_label="month"
        )
        with open("shop.csv", "w") as file:
            file.write("name,lead_time,holding_cost,backorder_fraction,backorder_cost\\n")
            file.write("shop,1,1,1,9")
        forks, written = [], []
        os.register_at_fork(before=lambda: forks.append(jobs))
        for jobs in "12":
            try:
                line = f"plan shop.csv --history sales.csv --backtest 0 --out {jobs} --jobs {jobs}"
                main(line.split())
            except SystemExit as end:
                assert not end.code
            sheet = zipfile.ZipFile(f"{jobs}/plan.xlsx").read("xl/worksheets/sheet3.xml")
            page = [line for line in open(f"{jobs}/report.html") if "--jobs" not in line]
            written.append([open(f"{jobs}/policies.csv").read(), sheet, page])
        assert written[0] == written[1] and set(forks) == {"2"} and not has_copies()
    """
    run(script, tmp_path)
