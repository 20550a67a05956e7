"""Method branchflow beside Laterre (2016)."""

import statistics

import numpy as np

from common import same_cost, table, timed
from feeder_sdp import least_generation, write_network
from feeders import ieee
from harness import run_json

SDP = ("--model", "sdp", "--objective", "loss", "--central", "--vmin", 0.85, "--vmax", 1.15)
PLAIN = ("--param", "acceleration=none")
TABLE_6_2 = {
    "13": (762, 2.3e-11),
    "34": (2512, 0.978),
    "37": (2302, 8.2e-9),
    "123": (4550, 3.6e-12),
}


def iterations(path, *options):
    result = run_json("solve", path, *SDP, "--param", "stop=paper", *options, code=None)
    return result["paper"]["iterations_to_test"]


def diameter(buses, children):
    heights, longest = [0] * buses, 0
    for bus in range(buses - 1, 0, -1):
        parent = (bus - 1) // children
        longest = max(longest, heights[parent] + heights[bus] + 1)
        heights[parent] = max(heights[parent], heights[bus] + 1)
    return longest


def shape_row(folder, repeats, buses, children):
    paths = [write_network(folder / f"{k}.dss", buses, children, k) for k in range(repeats)]
    means = [statistics.fmean(iterations(path, *more) for path in paths) for more in ((), PLAIN)]
    return [
        "line" if children == 1 else "tree",
        buses,
        diameter(buses, children),
        *map(round, means),
    ]


def shapes(folder, repeats):
    """How branchflow's iterations grow on random lines and trees."""
    rows = table(
        "Lines and trees",
        ["Shape", "Buses", "Diameter", "Iterations", "Without acceleration"],
        (shape_row(folder, repeats, n, children) for children in (1, 2) for n in (5, 10, 20, 40)),
    )
    numbers = np.array([row[1:] for row in rows], float)
    fits = np.linalg.lstsq(numbers[:, :2], numbers[:, 2:], rcond=None)[0].T
    for name, (a, b) in zip(("Iterations", "Without acceleration"), fits, strict=True):
        print(f"\n{name}: about {a:.1f} x buses + {b:.1f} x diameter (the thesis: 14.5 and 95.6)")


def feeder_row(name):
    path, controls = ieee(name), "--control-capacitors"
    result = timed("solve", path, *SDP, controls)[1]
    loss = least_generation(path, 0.85, 1.15)[1]
    same_cost(f"IEEE {name}: the loss", result["loss_mw"], loss, 1e-3)
    paper = result["paper"]
    return [name, f"{1000 * result['loss_mw']:.3f}", f"{1000 * loss:.3f}",
            paper["iterations_to_test"], iterations(path, controls, *PLAIN), TABLE_6_2[name][0],
            paper["iterations"], result["rank_ratio"], TABLE_6_2[name][1]]  # fmt: skip


def thesis(folder, repeats):
    """branchflow on the IEEE feeders, beside cvxpy and Table 6.2."""
    header = ["IEEE", "Loss (kW)", "cvxpy", "To the test", "Without acceleration", "Thesis"]
    header += ["To `optimal`", "Rank ratio", "Thesis"]
    table("The IEEE feeders", header, map(feeder_row, TABLE_6_2))
