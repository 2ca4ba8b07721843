"""Draws a store's R0 map beside its outcome map. Usage: demo_figure.py STORE FILE [DOTS_PER_INCH]

docs/demo.png is this figure of the demo's store, at 90 dots per inch.
"""

import sys

from matplotlib.figure import Figure

import sweep


def main(store: str, file: str, dots_per_inch: str = "200") -> None:
    figure = Figure((11, 4.8), layout="constrained")
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.08})
    sweep.plot(store, kind="threshold", ax=left)
    sweep.plot(store, kind="outcome", ax=right)
    figure.savefig(file, dpi=int(dots_per_inch))


if __name__ == "__main__":
    main(*sys.argv[1:])
