"""Read a batch's results file, and watch its processes."""

import json
import os
import time
from contextlib import suppress

import psutil
import pytest
from platforms import IS_WINDOWS

JOBS = 24


def records(out):
    return [json.loads(line) for line in out.read_text().splitlines()]


def assert_one_right_record_each(out, optima):
    assert sorted(record["file"] for record in records(out)) == sorted(optima)
    assert {record["file"]: record["objective"] for record in records(out)} == pytest.approx(optima)


def workers_of(parent=None):
    found = []
    for child in psutil.Process(parent).children(recursive=True):
        with suppress(psutil.Error, ProcessLookupError):
            # A worker's own child has the worker's command line until it calls exec, but leads no session.
            if "sparselp.batch.worker" in child.cmdline() and (
                IS_WINDOWS or os.getsid(child.pid) == child.pid
            ):
                found.append(child)
    return found


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
