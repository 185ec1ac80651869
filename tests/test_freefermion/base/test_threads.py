"""Kernels on several cores."""

import os
import signal
import threading

import pytest

import freefermion as ff
from freefermion.base import threads
from freefermion.routes.tridiagonal.ladder import Ladder
from tests.helpers import posix


@posix
def test_ctrl_c_stops_a_long_run_and_leaves_no_thread(monkeypatch):
    started, compute = [], Ladder._levels

    def interrupted(ladder, batch):
        started.append(batch)
        if batch[0] == 1024:
            os.kill(os.getpid(), signal.SIGINT)
        return compute(ladder, batch)

    monkeypatch.setattr(Ladder, "_levels", interrupted)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        ff.spectrum(ff.ground_state(ff.homogeneous(200_000)), 100_000)
    assert len(started) < 200  # of 391
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu/cpu.cfs_quota_us": "200000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_a_container_s_quota(files, cores, tmp_path, monkeypatch):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(threads, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    assert threads.thread_count() == cores
