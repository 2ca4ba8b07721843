"""An SBML file as a workload. This package and libRoadRunner each read the file for themselves."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.workloads import Workload
from sweep._dynamics.points import PointValues
from sweep._spec import load


@dataclass(frozen=True, eq=False)
class Imported(Workload):
    """`rates` only names the states."""

    file: Path = field(kw_only=True)

    def spec(self) -> dict[str, Any]:
        return {"model": {"file": str(self.file)}, "parameters": self.axes, "solver": {"t_end": self.t_end}}


def imported(file: Path, ranges: dict[str, tuple[float, float]], t_end: float, side: int) -> Imported:
    spec = load({"model": {"file": str(file)}, "solver": {"t_end": t_end}})
    initial = PointValues(spec).at({}, 1).initial[:, 0].tolist()
    axes = {name: np.linspace(*ends, side) for name, ends in ranges.items()}
    return Imported(file.stem, dict.fromkeys(spec.model.states), initial, t_end, axes, {}, file=file)
