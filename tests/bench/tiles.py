"""Grids of any size, made of seeded areas on a square lattice or a tree."""

import math

import numpy as np


def tiled(areas, buses, shape="lattice", seed=1):
    """Each area is a ring with chords and a generator per five buses, tied to four neighbours."""
    draw = np.random.default_rng(seed)
    count = areas * buses
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 220, 1, 1.06, 0.94], (count, 1))
    bus[:, 0] = np.arange(count) + 1
    bus[:, 2] = draw.uniform(5, 30, count)
    bus[:, 3] = bus[:, 2] * draw.uniform(0.1, 0.35, count)
    bus[:, 6] = np.arange(count) // buses + 1
    sites = np.arange(0, count, 5)
    bus[sites, 1] = 2
    bus[0, 1] = 3
    gen = np.zeros((len(sites), 21))
    gen[:, :10] = [0, 90, 0, 100, -100, 1, 100, 1, 180, 0]
    gen[:, 0] = sites + 1
    gencost = np.tile([2.0, 0, 0, 3, 0, 0, 0], (len(sites), 1))
    gencost[:, 4:6] = draw.uniform([0.02, 10], [0.1, 30], (len(sites), 2))

    pairs, width = [], math.ceil(math.sqrt(areas))
    for area in range(areas):
        first = area * buses
        pairs += [(first + k, first + (k + 1) % buses) for k in range(buses)]
        pairs += [first + draw.choice(buses, 2, replace=False) for _ in range(buses // 4)]
        beside = [area + 1] * ((area + 1) % width > 0) + [area + width]
        for other in beside if shape == "lattice" else range(3 * area + 1, 3 * area + 4):
            if other < areas:
                pairs.append(np.array([area, other]) * buses + draw.integers(buses, size=2))
    branch = np.tile([0.0, 0, 0, 0, 0.02, 120, 0, 0, 0, 0, 1, -360, 360], (len(pairs), 1))
    branch[:, :2] = np.array(pairs) + 1
    branch[:, 3] = draw.uniform(0.03, 0.12, len(pairs))
    branch[:, 2] = branch[:, 3] * draw.uniform(0.1, 0.3, len(pairs))
    return {"baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch, "gencost": gencost}
