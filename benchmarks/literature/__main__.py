"""Time the default job on published models, and print a Markdown table. The exit status is 1 if SciPy disagrees."""

import argparse
import shlex
import sys
from pathlib import Path

from benchmarks.literature import costs
from benchmarks.literature.comparison import compare, outcomes
from benchmarks.literature.page import Row, page, results
from benchmarks.literature.specs import FILES, load


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.literature", description=__doc__)
    parser.add_argument("--model", choices=list(FILES), action="append", metavar="NAME", help="default: all")
    parser.add_argument("--side", type=int, default=200, metavar="N", help="the most values on each axis; default: 200")
    parser.add_argument("--check", type=int, default=0, metavar="POINTS", help="outcomes a model to check with SciPy")
    parser.add_argument("--cold", action="store_true", help="also time the first `sweep run` of each model")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="where to put literature.md")
    options = parser.parse_args(arguments)
    if options.side < 2 or options.check < 0:
        parser.error("--side must be at least 2, and --check at least 0")
    if options.write and not options.write.is_dir():
        parser.error(f"--write needs a folder, and {options.write} is not one")

    rows = []
    for name in options.model or FILES:
        cost, dataset = costs.warm(name, options.side)
        labels = outcomes(dataset)
        cold = costs.cold(name) if options.cold else None
        check = compare(load(name, cost.side), dataset, options.check) if options.check else None
        rows.append(Row(name, cost, (labels == "undecided").mean(), "chaotic" in labels, cold, check))
        print(*rows[-1].cells().values(), sep=" | ", file=sys.stderr, flush=True)
    print(results(rows))
    if options.write:
        text = page(rows, f"{parser.prog} {shlex.join(arguments)}")
        (options.write / "literature.md").write_text(text, "utf-8")
    return int(any(row.check and row.check.disagreements for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
