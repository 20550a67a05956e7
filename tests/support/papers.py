"""The cases and settings of the papers whose methods Tieline has, built from the public cases."""

import numpy as np

import grids
from checker import load_case
from harness import case_path

# Abboud et al. (2016), Table I: bus, greatest output, and the quadratic and linear cost.
TABLE_I = [
    (1, 100, 0.037, 20),
    (2, 30, 0.01, 20),
    (6, 80, 0.0175, 10),
    (10, 35, 0.0083, 10),
    (13, 20, 0.01, 15),
    (15, 50, 0.0625, 10),
    (19, 20, 0.01, 15),
    (24, 30, 0.025, 20),
    (27, 40, 0.025, 20),
]
TABLE_II = ["1-11 17 20 28", "3 4 12-20 23", "10 21-30"]
# Table III lists bus 17 twice; it goes with the second area here.
TABLE_III = ["1 2 5-11 20 28", "3 4 12-19", "21-27 29 30"]
TABLE_IV = ["1-34 38 113-115 117", "24 33-75 116", "68 69 75-112 118"]
FAILING = "failing=1-4+27:0.45,10-14+19+22+28-30:0.15"


def sharing_case(folder):
    """The 30-bus grid with Table I's generators."""
    case = load_case(case_path("matpower/case_ieee30.m"))
    case["gen"] = np.zeros((len(TABLE_I), 21))
    case["gen"][:, :10] = [[bus, 0, 0, 100, -100, 1, 100, 1, most, 0] for bus, most, *_ in TABLE_I]
    case["gencost"] = np.array([[2, 0, 0, 3, c2, c1, 0] for *_, c2, c1 in TABLE_I])
    case["bus"][1:, 1] = np.where(np.isin(case["bus"][1:, 0], case["gen"][:, 0]), 2, 1)
    return grids.write_case(case, folder / "abboud30.m")


def write_areas(table, path):
    rows = []
    for area, text in enumerate(table, 1):
        for word in text.split():
            first, _, last = word.partition("-")
            rows += [f"{bus},{area}\n" for bus in range(int(first), int(last or first) + 1)]
    path.write_text("".join(rows))
    return path


if __name__ == "__main__":
    from pathlib import Path

    sharing_case(Path())
    for name, areas in (("table2", TABLE_II), ("table3", TABLE_III), ("table4", TABLE_IV)):
        write_areas(areas, Path(f"{name}.csv"))
