"""Measures Tieline beside its peers, checks that all reach the same cost, and prints Markdown."""

import argparse
import os
import re
import tempfile
from pathlib import Path

from harness import CASES
from library import arbitrary, library
from local import local
from radial import shapes, thesis
from reading import reading
from scale import agents, large, sizing, sweep
from speed import ac, convex, pypower

SPEED = (ac, pypower, convex, local, large, reading)
ROUNDS = (agents, sweep, library, arbitrary, sizing, shapes, thesis)
PARTS = {part.__name__: part for part in SPEED + ROUNDS}
NEED_CASES = (ac, pypower, convex, large, sweep, thesis)


def main():
    parser = argparse.ArgumentParser(
        prog="tests/bench/run",
        description=__doc__,
        epilog="\n".join(f"  {name:10}{part.__doc__}" for name, part in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="all, unless some are named")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take a median of")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{processor[1] if processor else os.uname().machine}, {os.cpu_count()} cores")
    for name in arguments.parts or PARTS:
        if CASES is None and PARTS[name] in NEED_CASES:
            print(f"\nSkipped {name}: TIELINE_CASES is not set")
            continue
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder), arguments.repeats)


if __name__ == "__main__":
    main()
