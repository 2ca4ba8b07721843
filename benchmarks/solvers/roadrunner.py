"""libRoadRunner's CVODE on an SBML file, compiled once, with no output but the last state.

Its rk45 is no rival, as it steps over events.
"""

import functools

import numpy as np
import roadrunner

from benchmarks.imported import Imported
from benchmarks.solvers import Form

TITLE, THINNING = "libRoadRunner", 16
FLOORS = 1, 1e-3, 1e-6, 1e-9  # atol/rtol


def forms(workload: Imported) -> dict[str, Form]:
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)  # The search for a tolerance tries some that fail.
    peer = roadrunner.RoadRunner(str(workload.file))
    model, integrator = peer.model, peer.integrator
    assert model is not None
    integrator.maximum_num_steps = 10**6
    places = np.array([model.getGlobalParameterIds().index(name) for name in workload.axes], np.int32)
    species = model.getFloatingSpeciesIds()
    rows = np.array([species.index(name) for name in workload.rates], np.int32)

    def solve(stiff: bool, floor: float, part: Imported, tolerance: float) -> np.ndarray:
        integrator.stiff, integrator.relative_tolerance = stiff, tolerance
        integrator.absolute_tolerance = floor * tolerance
        points, end = part.points, float(part.t_end)
        final = np.full((len(points), len(rows)), np.nan)
        for index, point in enumerate(points):
            peer.resetAll()  # Events change parameters, which a plain reset would keep.
            model.setGlobalParameterValues(places, point)
            try:
                peer.oneStep(0.0, end, True)
            except RuntimeError:
                continue
            final[index] = model.getFloatingSpeciesConcentrations(rows)
        return final

    return {
        f"{'BDF' if stiff else 'Adams'}, atol = {floor:g} rtol": functools.partial(solve, stiff, floor)
        for stiff in (False, True)
        for floor in FLOORS
    }
