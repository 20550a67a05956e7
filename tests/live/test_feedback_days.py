"""Feedback on random emulated days: wrong models, noisy meters, slow devices and lost messages.

With `-s --exhaustive` this prints the figures of docs/feedback.md.
"""

import os
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from emulation import emulate, write_yaml
from harness import LAB69

STEPS = 96


def write_day(folder):
    """The 69-bus case with its own generators, over the example's profiles of load and sun."""
    day = {
        "case": str(LAB69),
        "step_minutes": 15,
        "steps": STEPS,
        "horizon": 1,
        "profiles": str(LAB69.with_name("profiles.csv")),
        "shed_price": 1000,
        "loads": [
            {"profile": "residential"},
            {"profile": "commercial", "buses": [11, 12, 21, 49, 50, 59, 61, 64]},
        ],
        "solar": [{"bus": bus, "peak_mw": 0.1, "profile": "solar"} for bus in (16, 41, 54, 65)],
    }
    return write_yaml(folder / "day.yaml", day)


def draw_plant(seed, most_error):
    """Each load and each impedance is off by up to `most_error`, mostly in common."""
    draw = random.Random(seed)

    def error():
        common = draw.uniform(-most_error, most_error)
        return [{"factor": 1 + common, "spread": (most_error - abs(common)) / (1 + common)}]

    meters = [{"quantity": "vm_pu", "at": "generators", "noise": draw.uniform(1e-4, 1e-3)}]
    if seed % 2:
        meters.append({"quantity": ["p_mw", "q_mvar"], "at": "ties", "relative_noise": 0.01})
    return {
        "loads": error(),
        "impedances": error(),
        "solar": error(),
        "lag_s": draw.uniform(5, 120),
        "meters": [meter | {"interval_s": 60} for meter in meters],
    }


def run_day(folder, seed, most_error):
    """The results in closed and in open loop. With no feedback, one area plans what eight do."""
    folder = folder / str(seed)
    folder.mkdir()
    day, plant = write_day(folder), draw_plant(seed, most_error)
    closed = emulate(day, folder, plant, STEPS, "--seed", seed, "--loss", 0.1)
    opened = emulate(day, folder, plant, STEPS, "--seed", seed, "--open-loop", "--areas", 1)
    lowest = np.array([step["plant"]["vm_min"] for step in closed["steps"]])
    return {
        "violation": closed["plant"]["violation_pu_h"],
        "open_violation": opened["plant"]["violation_pu_h"],
        "worst": closed["plant"]["violation_pu"],
        "open_worst": opened["plant"]["violation_pu"],
        "extra_cost": closed["plant"]["cost"] / opened["plant"]["cost"] - 1,
        "swing": largest_swing(lowest),
        "unsolved": sum(step["source"] != "solved" for step in closed["steps"]),
        "refused": sum(step["refused_inputs"] for step in closed["steps"]),
    }


def largest_swing(series):
    """The largest change that is followed by three more, each as large and against the last."""
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(series), 4)
    alternates = np.all(windows[:, 1:] * windows[:, :-1] < 0, axis=1)
    return np.abs(windows[alternates]).min(axis=1).max(initial=0)


def run_days(folder, seeds, most_error):
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        days = list(pool.map(lambda seed: run_day(folder, seed, most_error), seeds))
    figures = {name: np.array([day[name] for day in days]) for name in days[0]}
    for name, values in figures.items():
        print(
            f"{name}: sum {values.sum():.4g} median {np.median(values):.4g} max {values.max():.4g}"
        )
    return figures


@pytest.mark.parametrize("seeds", [(2, 5), pytest.param(range(200), marks=pytest.mark.exhaustive)])
def test_feedback_leaves_a_twentieth_of_the_violation_and_does_not_oscillate(tmp_path, seeds):
    days = run_days(tmp_path, seeds, 0.2)
    leaves_band = days["open_worst"] > 1e-3
    ratios = days["violation"][leaves_band] / days["open_violation"][leaves_band]
    print(f"{len(ratios)} days leave the band; {np.sum(ratios > 0.05)} keep over a twentieth")
    print("of those:", days["open_violation"][leaves_band][ratios > 0.05])
    print("ratios by quartile:", np.quantile(ratios, [0.25, 0.5, 0.75, 1]))
    assert 20 * days["violation"].sum() < days["open_violation"].sum()
    assert days["swing"].max() < 2e-3  # twice the noisiest meter's deviation
    assert days["unsolved"].sum() <= len(seeds) * STEPS / 1000


@pytest.mark.parametrize("seeds", [(1,), pytest.param(range(20), marks=pytest.mark.exhaustive)])
def test_feedback_costs_next_to_nothing_with_a_right_model(tmp_path, seeds):
    days = run_days(tmp_path, seeds, 0)
    assert days["extra_cost"].max() < 1e-3
    assert days["refused"].sum() == 0
