"""Runs cases of the SBML Test Suite (github.com/sbmlteam/sbml-test-suite), and counts how they end.

    python scripts/sbml_suite.py sbml-test-suite/cases/semantic [00001 00002 ...] [--level l2v4]

The exit status is 1 if any result is wrong.
"""

import argparse
import re
import sys
import warnings
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import sweep

UNSUPPORTED = re.compile(r"AlgebraicRule|(?<!No)Delay\b|FastReaction|comp\b|fbc\b|EventPriority|RandomEventExecution")
SOLVER = {"rtol": 1e-11, "atol": 1e-18, "max_steps": 10**7}


def judge(case: Path, model: Path) -> tuple[str, str]:
    """`pass`, `refused` or `wrong`, and why."""
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    settings = {key: value.replace(",", " ").split() for key, _, value in (line.partition(":") for line in lines)}
    if not settings.get("steps"):
        return "refused", "not a time course"
    start, duration, steps, atol, rtol = (
        float(settings[key][0]) for key in ("start", "duration", "steps", "absolute", "relative")
    )
    species = {x.get("id"): x.attrib for x in ElementTree.parse(model).iter() if x.tag.endswith("}species")}
    names = settings["variables"]
    wanted = list(dict.fromkeys([*names, *(species[name]["compartment"] for name in names if name in species)]))
    output = {
        "times": np.linspace(start, start + duration, int(steps) + 1),
        "states": [f"{name}_" if name in ("t", "pi") else name for name in wanted],
        "variables": ["trajectory"],
    }
    try:
        dataset = sweep.run(model, solver={"t_end": start + duration, **SOLVER}, output=output, quiet=True)
    except sweep.InputError as error:
        return "refused", str(error)
    found = dict(zip(wanted, dataset.trajectory.values.T, strict=True))
    results = np.genfromtxt(case / f"{case.name}-results.csv", delimiter=",", skip_header=1)
    for name, expected in zip(names, results.T[1:], strict=True):
        values = found[name]
        if name in species:
            power = (name in settings["amount"]) - (species[name].get("hasOnlySubstanceUnits") == "true")
            values = values * found[species[name]["compartment"]] ** power
        if not (close := np.isclose(values, expected, rtol=rtol, atol=atol, equal_nan=True)).all():
            row = close.argmin()
            return "wrong", f"{name} is {values[row]:g}, not {expected[row]:g}, at t = {output['times'][row]:g}"
    return "pass", ""


def is_supported(case: Path) -> bool:
    description = (case / f"{case.name}-model.m").read_text(errors="replace")
    return not UNSUPPORTED.search(" ".join(re.findall(r"^(?:componentTags|testTags):.*", description, re.MULTILINE)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds a folder for each case")
    parser.add_argument("cases", nargs="*", help="default: all")
    parser.add_argument("--level", default="l[23]v?", help="the level and version (default: each case's latest)")
    arguments = parser.parse_args()
    warnings.simplefilter("always")
    counts: Counter[tuple[bool, str]] = Counter()
    for case in [arguments.folder / name for name in arguments.cases] or sorted(arguments.folder.glob("[0-9]*")):
        if models := sorted(case.glob(f"*-sbml-{arguments.level}.xml")):
            verdict, reason = judge(case, models[-1])
            counts[is_supported(case), verdict] += 1
            if reason:
                print(f"{case.name} {verdict}: {reason}", flush=True)
    for supported, title in (True, "Supported constructs only"), (False, "Others"):
        print(f"{title}: " + ", ".join(f"{counts[supported, each]} {each}" for each in ("pass", "refused", "wrong")))
    return int(counts[True, "wrong"] + counts[False, "wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
