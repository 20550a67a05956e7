"""Connecting a live fleet, reading its steps, and waiting for their effects."""

import csv
import io
import os
from pathlib import Path

import pytest

from fleets import until
from harness import shell

FAST = ("--live", "--step-seconds", 0.5, "--deadline", 0.4, "--skew", 0.05)


def connect(fleet, *connections):
    fleet.configure("live:\n  connections:" + "".join(connections), [2])


def mqtt(broker, more=""):
    return f'\n    - {{type: mqtt, name: broker, address: "{broker.address}", prefix: two{more}}}'


def table(fleet, *options):
    return list(csv.DictReader(io.StringIO(fleet.text("export", *options))))


def rows(fleet, name, *options):
    return [row for row in table(fleet, *options) if row["device"] == name]


def next_step(fleet, area):
    return int(fleet.metric(area, "live_next_step"))


def await_steps(fleet, area, count):
    goal = next_step(fleet, area) + count
    until(lambda: next_step(fleet, area) >= goal)


def await_output(broker, name, p_mw):
    until(lambda: broker.last(f"two/setpoint/{name}").get("p_mw") == pytest.approx(p_mw, abs=2e-3))


def await_stored(fleet, name, p_mw, *options):
    def matching():
        latest = rows(fleet, name, *options)[-1:]
        return [row for row in latest if float(row["p_mw"]) == pytest.approx(p_mw, abs=2e-3)]

    return until(matching)[0]


def check_history(steps, soc, per_mw):
    """Each step is there once, and the state of charge follows from the outputs."""
    first = int(steps[0]["step"])
    assert [int(row["step"]) for row in steps] == list(range(first, first + len(steps)))
    for row in steps:
        soc -= float(row["p_mw"]) * per_mw
        assert float(row["soc"]) == pytest.approx(soc, abs=1e-9)


class Clock:
    """A wall clock that a test can set, for a daemon that is started with `env`."""

    def __init__(self, folder, offset="+0"):
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        if not library:
            pytest.skip("libfaketime is not installed")
        self.file = folder / "clock"
        self.env = os.environ | {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(self.file),
            "FAKETIME_NO_CACHE": "1",
            "DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",  # it would shift waits on the monotonic clock
        }
        self.set(offset)

    def set(self, offset):
        """Takes seconds with their sign, or days as in "+365d"."""
        draft = self.file.with_suffix(".new")
        draft.write_text(f"{offset}\n")
        draft.replace(self.file)


# The solver takes logarithms for its barrier. Off the main thread, these hang while a file exists.
SHIM = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>

double log(double x) {
    static double (*real)(double);
    real = real ? real : dlsym(RTLD_NEXT, "log");
    while (gettid() != getpid() && access(getenv("HANG_WHILE"), F_OK) == 0) {
        usleep(10000);
    }
    return real(x);
}
"""


class Hang:
    """Hangs the solver of a daemon that is started with `env`, while `file` exists."""

    def __init__(self, folder):
        (folder / "shim.c").write_text(SHIM)
        shell("cc", "-shared", "-fPIC", "-o", "shim.so", "shim.c", cwd=folder)
        self.file = folder / "hang"
        self.env = os.environ | {
            "LD_PRELOAD": str(folder / "shim.so"),
            "HANG_WHILE": str(self.file),
        }
