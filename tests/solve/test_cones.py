"""The solver's second-order cones against Clarabel, on seeded random programs."""

import subprocess

import cvxpy as cp
import numpy as np
import pytest

from harness import BUILD


def random_program(seed):
    """Returns the text for solve-cones, and the same program in cvxpy. It is feasible."""
    draw = np.random.default_rng(seed)
    count = int(draw.integers(3, 25))
    inside = draw.normal(size=count)
    lower, upper = inside - draw.uniform(0.1, 5, count), inside + draw.uniform(0.1, 5, count)
    linear = draw.normal(size=count)
    square = draw.uniform(0, 1, count) * (draw.random(count) < 0.5 * (seed % 2))
    equations = draw.normal(size=(int(draw.integers(0, count // 2 + 1)), count))
    cones = int(draw.integers(1, 8))

    x = cp.Variable(count)
    limits = [x >= lower, x <= upper] + [row @ x == row @ inside for row in equations]
    numbers = [[count, len(equations), cones], np.c_[lower, upper, linear, square]]
    numbers.append(np.c_[-equations @ inside, equations])
    for _ in range(cones):
        size = int(draw.integers(2, 7))
        rows = draw.normal(size=(size, count)) * (draw.random((size, count)) < 0.6)
        rows[:, 0] = draw.normal(size=size)  # no row is a bare constant
        value = draw.normal(size=size)
        value[0] = np.linalg.norm(value[1:]) + draw.uniform(0.01, 1)
        constant = value - rows @ inside
        limits.append(cp.SOC(rows[0] @ x + constant[0], rows[1:] @ x + constant[1:]))
        numbers += [[size], np.c_[constant, rows]]
    text = " ".join(repr(float(number)) for part in numbers for number in np.ravel(part))
    return text, cp.Problem(cp.Minimize(linear @ x + square @ cp.square(x)), limits)


@pytest.mark.parametrize("first", [0, 50, pytest.param(100, marks=pytest.mark.sanitize)])
def test_cones_agree_with_clarabel(first):
    for seed in range(first, first + 50):
        text, problem = random_program(seed)
        command = BUILD / "tests/unit/core/solve-cones"
        done = subprocess.run(command, input=text, capture_output=True, text=True)
        assert done.returncode == 0, seed
        expected = problem.solve(solver=cp.CLARABEL)
        assert float(done.stdout) == pytest.approx(expected, rel=1e-6, abs=1e-6), seed
