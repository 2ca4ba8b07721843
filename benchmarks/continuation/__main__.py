"""Check the bifurcations along lines against AUTO-07p, and time them on maps. Prints Markdown tables."""

import argparse
import sys

from benchmarks.continuation import lines, maps
from benchmarks.continuation.cases import CASES

PARTS = {"lines": tuple(CASES), "maps": maps.MAPS}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.continuation", description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(PARTS), help="default: both")
    parser.add_argument("--model", choices=maps.MAPS, action="append", metavar="NAME", help="default: all")
    parser.add_argument("--side", type=int, default=100, metavar="N", help="values on each axis of a map; default: 100")
    options = parser.parse_args(arguments)
    if options.side < 2:
        parser.error("--side must be at least 2")
    if options.part == "lines" and not set(options.model or ()) <= set(CASES):
        parser.error(f"the models with lines are {', '.join(CASES)}")

    chosen = {
        part: [name for name in options.model or names if name in names]
        for part, names in PARTS.items()
        if options.part in (None, part)
    }
    if chosen.get("lines"):
        print(lines.compare([CASES[name] for name in chosen["lines"]]), end="\n\n", flush=True)
    if chosen.get("maps"):
        print(maps.report(chosen["maps"], options.side))


if __name__ == "__main__":
    main(sys.argv[1:])
