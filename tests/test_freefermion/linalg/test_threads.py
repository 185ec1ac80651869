"""Kernels on several cores."""

import os
import signal
import threading

import pytest

import freefermion as ff
from freefermion.routes.tridiagonal.ladder import Ladder


def test_ctrl_c_stops_a_long_run_and_leaves_no_thread(monkeypatch, request):
    # A test run in the background inherits an ignored SIGINT.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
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
