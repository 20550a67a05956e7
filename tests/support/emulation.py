"""Runs against the emulated grid."""

import yaml

from harness import LAB69, ROOT, run_json

VILLAGE = ROOT / "examples/village"
STEP_MS = 900_000
VOLTAGE_METERS = {"quantity": "vm_pu", "at": "generators"}


def write_yaml(path, content):
    path.write_text(yaml.safe_dump({"version": 1} | content))
    return path


def steady_lab69(folder, **more):
    """The 69-bus case with its own loads and generators, the same at every step."""
    day = {"case": str(LAB69), "step_minutes": 15, "steps": 1, "repeat": True, "horizon": 1}
    return write_yaml(folder / "scenario.yaml", day | {"shed_price": 1000} | more)


def emulate(scenario, folder, plant, steps, *options, code=None):
    path = write_yaml(folder / "plant.yaml", plant)
    arguments = ("run", scenario, "--plant", path, "--simulate", "--steps", steps, *options)
    result = run_json(*arguments, code=code)
    assert len(result["steps"]) == steps
    return result


def during(kind, area, first, until):
    """The option for a fault that covers the solves of these steps, at 15 minutes a step."""
    return "--fault", f"{kind}:{area}:{first * STEP_MS}:{until * STEP_MS}"


def set_points(step):
    return {unit["name"]: unit for unit in step["generators"] + step["storage"]}


def outputs(step):
    return {unit["name"]: unit for unit in step["plant"]["devices"]}


def sources(step):
    return {area["area"]: area["source"] for area in step["areas"]}


def reading(step, signal, area=None):
    """The one input of this signal that the step's solve opened with."""
    named = [item for item in step["inputs"] if item["signal"].split("/", 1)[1] == signal]
    (found,) = [item for item in named if area in (None, item["area"])]
    return found
