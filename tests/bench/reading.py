"""How long each reader takes to refuse a file that is past a limit, and to read a long one."""

import random

import numpy as np

from common import median_of, table
from harness import TIELINE
from oversize import ALL, CIRCUIT, CONFIG, SCENARIO, mat_file, numbered, read_capped

GENERATOR = [1, 0, 0, 99, -99, 1, 100, 1, 999, 0]


def tables(count):
    numbers = range(1, count + 1)
    return {
        "bus": [[k, 1 + 2 * (k == 1), 0.0001, 0, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9] for k in numbers],
        "gen": [GENERATOR],
        "branch": [[k // 2, k, 0.01, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360] for k in numbers[1:]],
    }


def case(count):
    return "mpc.baseMVA = 100;\n" + "".join(
        f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"
        for name, rows in tables(count).items()
    )


def mat_case(count):
    return mat_file({"baseMVA": 100} | {key: np.array(rows) for key, rows in tables(count).items()})


def feeder(count):
    """One long line in no order, which is the worst for finding what the source reaches."""
    lines = [f"New Line.l{k} bus1=b{k} bus2=b{k + 1} length=0.001\n" for k in range(count)]
    random.Random(1).shuffle(lines)
    return CIRCUIT + "".join(lines) + numbered("New Load.l{0} bus1=b{0} kv=11 kw=0.01\n", count)


def scenario(count):
    """A column, a load and a device for each item."""
    columns = "step" + numbered(",c{}", count) + numbered("\n{}" + ",1" * count, 4)
    loads = numbered("- {{bus: 13, profile: c{}}}\n", count)
    solar = numbered("- {{bus: 13, peak_mw: 1, profile: c{}}}\n", count)
    text = f"{SCENARIO}profiles: a.csv\nloads:\n{loads}solar:\n{solar}"
    return {"a.yaml": text, "a.csv": columns}


def config(count):
    neighbour = "- {{area: 2{0}, key: '{0:064x}', address: '127.0.0.1:7401'}}\n"
    return CONFIG + "allow_plain_tcp: true\nneighbours:\n" + numbered(neighbour, count)


def area(count):
    buses = numbered("- {{id: 1{0}, row: 1{0}, vm_min: 0.9, vm_max: 1.1}}\n", count)
    loads = numbered("  - {{bus: 1{}, mw: [1, 2]}}\n", count)
    horizon = f"horizon:\n  periods: 2\n  period_h: 1\n  loads:\n{loads}"
    return f"version: 1\narea: 1\nbase_mva: 100\nbuses:\n{buses}{horizon}"


def fleet(count):
    agents = "".join(
        f"- {{area: {k}, key: '{k:064x}', address: '127.0.0.1:7400'}}\n" for k in range(1, count)
    )
    return f"version: 1\nallow_plain_tcp: true\nagents:\n{agents}- {{last: 1}}\n"


def areas(count):
    return {
        "a.dss": feeder(count),
        "a.csv": "bus,area\n" + numbered("b{},North\n", count) + "last,North",
    }


def hosts(count):
    """A fleet has few hosts, so it is the rows that are commented out that grow."""
    old = numbered('"# {0}",host{0}.example\n', count)
    return f"area,address\n1,a.example\n2,b.example\n{old}3,last:0\n"


def profiles(count):
    start = np.datetime64("2026-01-01T00:00")
    return "time,load\n" + "".join(f"{start + 15 * k},1\n" for k in range(count))


# The file, its smaller count, and a command other than the reader's own. Where a command would go
# on to other work, the file ends in a fault that has the word "last".
LONG = {
    "MATPOWER": (case, 20_000, None),
    "MAT-file": (mat_case, 20_000, None),
    "OpenDSS": (feeder, 5_000, None),
    "scenario": (scenario, 5_000, None),
    "agent.yaml": (config, 10_000, None),
    "area.yaml": (area, 5_000, None),
    "fleet.yaml": (fleet, 10_000, None),
    "areas": (areas, 5_000, [TIELINE, "split", "a.dss", "--out", "fleet", "--areas", "a.csv"]),
    "hosts": (hosts, 100_000, None),
    "profiles": (profiles, 50_000, None),
}


def seconds(repeats, is_expected, *arguments):
    def measure():
        code, message, taken = read_capped(*arguments)
        if not is_expected(code, message):
            raise SystemExit(f"{arguments[0]} ended with {code}: {message}")
        return (taken,)

    return median_of(repeats, measure)[0]


def refusals(folder, repeats):
    for reader, files in ALL.items():
        times = {}
        for name, (content, cause) in files.items():
            times[name] = seconds(
                repeats,
                lambda code, text, cause=cause: code == 2 and cause in text,
                reader,
                folder,
                content(),
            )
        slowest = max(times, key=times.get)
        yield reader, len(times), slowest, times[slowest]


def growth(folder, repeats):
    for reader, (content, count, command) in LONG.items():
        short, long = (
            seconds(
                repeats,
                lambda code, text: code == 0 or "last" in text,
                reader,
                folder,
                content(size),
                command,
            )
            for size in (count, 10 * count)
        )
        yield reader, count, short, long, long / short


def reading(folder, repeats):
    """Refusing files that are past a limit, and reading long ones, within a gigabyte"""
    header = ["Reader", "Files", "The slowest", "Processor s"]
    table("Refusing a file that is past a limit", header, refusals(folder, repeats))
    header = ["Reader", "Items", "Processor s", "Ten times as many", "Ratio"]
    table("Reading a long file", header, growth(folder, repeats))
