"""OpenDSS as the judge of feeders, and seeded random feeders for it to judge."""

import cmath
import math
import random
from collections import namedtuple

import opendssdirect
import pytest

from harness import ROOT, case_path

FOUR_BUS = ROOT / "examples/four-bus.dss"
VILLAGE = ROOT / "examples/village/village.dss"
IEEE = {
    "13": "ieee13/IEEE13Nodeckt.dss",
    "34": "ieee34/ieee34Mod1.dss",
    "34b": "ieee34/ieee34Mod2.dss",
    "37": "ieee37/ieee37.dss",
    "123": "ieee123/IEEE123Master.dss",
}


Solved = namedtuple("Solved", "voltages loss_mw source_mw")


def ieee(name):
    return case_path("feeders/" + IEEE[name])


def opendss(path, *commands):
    """Solves a script. The voltages are those of the live nodes, in p.u."""
    # Rounding can move an ungrounded section by more than 1e-9 at each iteration. OpenDSS then
    # never converges, and its regulators stay where they are, so it must start anew.
    for tolerance in (1e-9, 1e-8):
        dss = opendssdirect.NewContext()
        dss.Basic.AllowChangeDir(False)
        settings = f"Set Tolerance={tolerance} MaxIterations=500 MaxControlIter=200"
        for command in (f'Redirect "{path}"', *commands, settings, "Solve"):
            dss.Text.Command(command)
        if dss.Solution.Converged():
            break
    assert dss.Solution.Converged()
    voltages = {}
    for name in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(name)
        parts = dss.Bus.PuVoltage()
        for node, real, imaginary in zip(dss.Bus.Nodes(), parts[::2], parts[1::2], strict=True):
            if math.hypot(real, imaginary) > 0.01:
                voltages[name, "abc"[node - 1]] = complex(real, imaginary)
    return Solved(voltages, dss.Circuit.Losses()[0] / 1e6, -dss.Circuit.TotalPower()[0] / 1e3)


def phasors(result):
    return {
        (bus["id"], phase): cmath.rect(vm, math.radians(bus["va"][phase]))
        for bus in result["buses"]
        for phase, vm in bus["vm"].items()
    }


def assert_matches_opendss(result, path, within_pu, loss_share=1e-3):
    """Every node's phasor, so angles count too."""
    theirs, loss_mw, _ = opendss(path)
    ours = phasors(result)
    assert ours.keys() == theirs.keys()
    worst = max(ours, key=lambda node: abs(ours[node] - theirs[node]))
    assert abs(ours[worst] - theirs[worst]) <= within_pu, worst
    assert result["loss_mw"] == pytest.approx(loss_mw, rel=loss_share)
    return theirs


class RandomFeeder:
    """A tree with an occasional loop, in every way of writing that the reader takes."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.lines = []
        self.count = 0
        # A bus is its name, nodes, kV between lines, and whether it is grounded.
        self.buses = [("head", [1, 2, 3], 12.47, True)]
        self.source()
        for _ in range(self.random.randint(12, 24)):
            grow = self.pick(*[self.line] * 6, self.transformer, self.transformer, self.regulator)
            grow(self.pick(*self.buses[-5:]))
        for bus in self.buses[1:]:
            self.load(bus)
            self.pick(self.load, self.capacitor, self.generator, self.solar, self.store)(bus)
        self.oddities()
        self.lines += ["Set VoltageBases=[69, 12.47, 4.16, 0.48]", "CalcV", "Set Tolerance=1e-9"]

    def pick(self, *choices):
        return self.random.choice(choices)

    def number(self, low, high):
        return f"{self.random.uniform(low, high):.4g}"

    def new(self, kind, text):
        self.count += 1
        self.lines.append(f"New {self.pick('', 'object=')}{kind}.e{self.count} {text}")
        return f"e{self.count}"

    def add_bus(self, nodes, kv, grounded):
        self.buses.append((f"b{len(self.buses)}", nodes, kv, grounded))
        return self.buses[-1][0]

    def source(self):
        strength = self.pick(
            "",
            "mvasc3=900 mvasc1=800 x1r1=6",
            "isc3=9000 isc1=7000",
            "r1=0.5 x1=3 r0=1 x0=5",
            "z1=[0.4, 2.5] z0=[1, 6]",
        )
        self.lines += [
            "Clear",
            f"Set DefaultBaseFrequency={self.pick(60, 60, 50)}",
            f"New Circuit.random basekv=69 pu={self.number(0.97, 1.06)} "
            f"angle={self.number(-40, 40)}",
            f"More {strength}",
        ]
        self.new(
            "Transformer",
            f"buses=[sourcebus head] conns=[{self.pick('delta', 'wye')} wye] kvs='69 12.47' "
            "kvas=(8000, 8000) xhl=(12 2 /)",
        )

    def matrix(self, size, own, mutual):
        rows = [[self.number(*mutual) for _ in range(k)] + [self.number(*own)] for k in range(size)]
        return "[" + " | ".join(" ".join(row) for row in rows) + "]"

    def wires(self, size):
        if self.random.random() < 0.4:
            charging = self.pick("", "c1=11 c0=5", "b1=4 b0=2")
            return f"r1={self.number(0.2, 0.5)} x1={self.number(0.3, 0.6)} r0=0.7 x0=1.3 {charging}"
        charging = self.pick("", "cmatrix=" + self.matrix(size, (9, 90), (-3, 0)))
        return (
            f"rmat={self.matrix(size, (0.3, 0.7), (0.05, 0.15))} "
            f"xmat={self.matrix(size, (0.6, 0.9), (0.2, 0.3))} {charging}"
        )

    def line(self, bus):
        name, nodes, kv, grounded = bus
        size = min(len(nodes), self.pick(1, 2, 3, 3, 3, 3, 3)) if grounded else len(nodes)
        nodes = self.random.sample(nodes, size)
        ends = [
            ".".join(map(str, (end, *nodes))) for end in (name, self.add_bus(nodes, kv, grounded))
        ]
        self.random.shuffle(ends)
        km = self.random.uniform(0.3, 2) * (kv / 12.47) ** 1.5
        style = self.pick("code", "code", "positional", "own", "switch")
        if style in ("code", "positional"):
            hz = self.pick("", "basefreq=60")
            code = self.new("LineCode", f"{hz} nphases={size} {self.wires(size)} units=km")
            unit, per_km = self.pick(
                ("km", 1), ("m", 1000), ("ft", 3281), ("mi", 0.62), ("kft", 3.3)
            )
            names = ("bus1=", "bus2=", "linec=", "len=") if style == "code" else [""] * 4
            values = (*ends, code, f"{km * per_km:.5g}")
            self.new(
                "Line", " ".join(map("".join, zip(names, values, strict=True))) + f" units={unit}"
            )
        else:
            rest = "switch=y" if style == "switch" else f"{self.wires(size)} length={km:.5g}"
            self.new("Line", f"phases={size} bus1={ends[0]} bus2={ends[1]} {rest}")

    def transformer(self, bus):
        name, nodes, kv, grounded = bus
        if kv < 1:
            return
        low = self.pick(4.16, 4.16, 0.48) if kv > 5 else 0.48
        extra = self.pick(
            "", "%imag=1.5 %noloadloss=0.3", "taps=[1.025 0.99]", "leadlag=lead", "ppm=3"
        )
        if len(nodes) == 3 and (not grounded or self.random.random() < 0.8):
            high = self.pick("wye", "delta") if grounded else "delta"
            conn = self.pick("wye", "wye", "delta")
            far = self.add_bus([1, 2, 3], low, conn == "wye")
            self.new("Transformer", f"phases=3 xhl={self.number(2, 6)}")
            self.lines.append(f"~ wdg=1 bus={name} conn={high} kv={kv} kva=1500 %r=0.5")
            self.lines.append(
                f"~ wdg=2 bus={far} conn={conn} kv={low} kva={self.pick(1500, 1200)} {extra}"
            )
        elif grounded:
            node = self.pick(*nodes)
            far = self.add_bus([node], low, True)
            code = self.new(
                "XfmrCode",
                f"phases=1 kvs=[{kv / 3**0.5:.5g} {low / 3**0.5:.5g}] "
                f"kvas=[500 {self.pick(500, 400)}] xhl=2 %loadloss=1",
            )
            self.new("Transformer", f"xfmrcode={code} buses=[{name}.{node}.0 {far}.{node}] {extra}")

    def regulator(self, bus):
        name, nodes, kv, grounded = bus
        if kv < 1 or not grounded:
            return
        far = self.add_bus(nodes, kv, True)
        banks = [
            f"phases=1 buses=[{name}.{n} {far}.{n}] kvs=[{kv / 3**0.5:.5g} {kv / 3**0.5:.5g}]"
            for n in nodes
        ]
        if len(nodes) == 3 and self.random.random() < 0.4:
            banks = [f"phases=3 buses=[{name} {far}] kvs=[{kv} {kv}]"]
        for bank in banks:
            unit = self.new("Transformer", f"{bank} kvas=[3000 3000] xhl=0.1 %loadloss=0.02")
            self.new(
                "RegControl",
                f"transformer={unit} winding=2 vreg={self.number(118, 125)} band=2 "
                f"ptratio={kv / 0.12 / 3**0.5:.4g} ctprim=200 r={self.number(0, 3)} x=2 "
                f"delay={15 * len(self.buses)} " + self.pick("", "maxtapchange=1", "ptphase=1"),
            )

    def connection(self, bus):
        name, nodes, kv, grounded = bus
        size = self.random.randint(1, len(nodes))
        chosen = self.random.sample(nodes, len(nodes))
        if not grounded or (len(nodes) > 1 and self.random.random() < 0.35):
            size = 3 if size == 3 else 1
            where = ".".join(map(str, (name, *chosen[: max(2, size)])))
            return f"bus1={where} phases={size} conn=delta kv={kv}"
        where = ".".join(map(str, (name, *chosen[:size]))) + self.pick("", ".0")
        return f"bus1={where} phases={size} kv={kv / 3**0.5 if size == 1 else kv:.5g}"

    def load(self, bus):
        kw, kvar = self.number(10, 110), self.number(-10, 50)
        power = self.pick(
            f"kw={kw} kvar={kvar}",
            f"kw={kw} pf={self.pick(0.9, -0.95, 1)}",
            f"kva={kw} pf=0.85",
            f"kvar={kvar} kw={kw}",
            f"kw={kw} kvar={kvar} status=fixed",
        )
        model = self.pick(1, 1, 2, 3, 4, "4 cvrwatts=0.7 cvrvars=2.6", 5)
        band = self.pick("", "", "vminpu=0.99", "vmaxpu=1.0")
        # Models 3 and 4 jump at the band's edges, so near one there are two solutions or none.
        band = (
            band
            if model in (1, 2, 5)
            else self.pick("vminpu=0.7 vmaxpu=1.3", "vminpu=1.2", "vminpu=0.6 vmaxpu=0.7")
        )
        name = self.new("Load", f"{self.connection(bus)} {power} model={model} {band}")
        self.lines.append(self.pick("", "", "", f"Edit Load.{name} kw=33", f"Load.{name}.pf=0.8"))

    def capacitor(self, bus):
        state = self.pick("", "", "", "states=[0]")
        self.new("Capacitor", f"{self.connection(bus)} kvar={self.number(20, 120)} {state}")

    def unit(self, bus):
        where = self.connection(bus)
        # Outside its band OpenDSS leaves a delta of one phase with a third of its power.
        band = "vminpu=0.5 vmaxpu=2" if "1 conn=delta" in where else self.pick("", "vmaxpu=1")
        return f"{where} {band}"

    def generator(self, bus):
        power = self.pick("kw=60 pf=0.9", "kw=50 kvar=-15", "pf=-0.95 kw=40", "kw=30 pf=1")
        price = self.pick("", f"dispmode=price dispvalue={self.number(15, 35)}")
        self.new("Generator", f"{self.unit(bus)} {power} {price}")

    def solar(self, bus):
        reactive = self.pick("", "pf=0.9", "pf=-0.9", "kvar=40", "kvar=-40 kvarmaxabs=25")
        extra = self.pick("", "", "wattpriority=yes", "%pmpp=70", "irradiance=0.1", "curves")
        if extra == "curves":
            efficiency = self.new("XYCurve", "npts=3 xarray=[.1 .4 1] yarray=[.86 .93 .97]")
            heat = self.new("XYCurve", "npts=2 xarray=[0, 100] yarray=[1.2, 0.6]")
            extra = f"effcurve={efficiency} p-tcurve={heat} temperature=45"
        self.new(
            "PVSystem", f"{self.unit(bus)} kva=80 pmpp={self.number(50, 95)} {reactive} {extra}"
        )

    def store(self, bus):
        state = self.pick(
            "", "state=discharging %discharge=60", "state=charging", "kw=20", "kw=-25"
        )
        self.new(
            "Storage",
            f"{self.unit(bus)} kwrated=50 kva=60 kwhrated=200 "
            f"%stored={self.pick(10, 50, 60, 100)} {state} {self.pick('', 'pf=0.95', 'kvar=12')}",
        )

    def oddities(self):
        trunk = [bus[0] for bus in self.buses if len(bus[1]) == 3 and bus[2] == 12.47]
        if len(trunk) > 1:
            tie = self.new("Line", f"bus1=head bus2={trunk[1]} r1=2 x1=4 c1=300 c0=200")
            self.lines.append(self.pick("", f"Open Line.{tie} 2", f"Disable Line.{tie}"))
        self.new("Load", "bus1=head kw=9000 enabled=no")
        self.lines += [
            "/* New Load.never bus1=head",
            "kw=9000 */",
            self.pick("", "Set LoadMult=1.2"),
        ]


def write_random_feeder(seed, folder):
    path = folder / f"random{seed}.dss"
    path.write_text("\n".join(RandomFeeder(seed).lines) + "\n")
    return path
