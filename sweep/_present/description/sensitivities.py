"""The table of elasticities and critical values, as text."""

import textwrap
from collections.abc import Iterator

import numpy as np

from sweep._analysis.r0.sensitivity import Sensitivities
from sweep._spec import Spec
from sweep._spec.spelling import typed_names

from .structure import WIDTH


def describe_sensitivities(
    spec: Spec, sensitivities: Sensitivities | None, label: str = "R0", *, explained: bool = True
) -> Iterator[str]:
    if sensitivities is None:
        return
    yield ""
    typed = typed_names(spec)
    middles = ", ".join(f"{typed.get(name, name)}={value:.10g}" for name, value in sensitivities.middles.items())
    place = f"the middle of the sweep ({middles})" if middles else "the given values"
    place += "".join(f", in the scenario {axis.labels[0]}" for axis in spec.axes if axis.labels)
    yield from textwrap.wrap(
        f"At {place}, {label} is {sensitivities.r0:.7g}.", WIDTH, break_long_words=False, break_on_hyphens=False
    )
    if not sensitivities.rows:
        return
    rows = [("parameter", "value", "elasticity", "critical value")]
    for name, value, elasticity, critical in sensitivities.rows:
        slope = "undefined" if np.isnan(elasticity) else f"{round(elasticity, 7):+.4g}" if round(elasticity, 7) else "0"
        root = "none" if critical is None else "undecided" if np.isnan(critical) else f"{critical:.7g}"
        rows.append((typed.get(name, name), f"{value:.7g}", slope, root))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    if not explained:
        return
    if spec.calibration:
        yield f"  {spec.calibration.name} is held here at the value that gives the target R0."
    yield "  Elasticity: the change in R0, in percent, for a rise of 1% in the parameter."
    yield f"  Critical value: the nearest that alone puts R0 at 1, sought within a factor of {sensitivities.reach:.0e}."
