"""The quick way to an attractor of autonomous equations, which `sweep_kernels.orbits` runs as one kernel.

Most orbits end at an equilibrium or on a simple cycle, and are decided here. The rest are left to the rounds.
"""

from collections.abc import Callable

import numpy as np

from sweep._analysis.equilibria.labels import Stable
from sweep._dynamics.partition import pick
from sweep._dynamics.return_maps import Maxima
from sweep_kernels.ode import rows, status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.orbits import records
from sweep_kernels.orbits.follower import Follower
from sweep_kernels.simd.tables import table

from .evidence.cycles import CycleSearch
from .evidence.rest import Equilibria
from .orbits import Orbits

LARGE_SWING = 0.5  # Relative. The Jacobian of a cycle this large can be taken roughly.
RESCUE_STEPS = 256  # For `Ensemble` to take a point past whatever stopped the kernel.


def approach(
    orbits: Orbits,
    live: np.ndarray,
    equilibria: Equilibria,
    cycles: CycleSearch[Maxima],
    inspect: Callable[[np.ndarray], None],
) -> None:
    """Follow the orbits `live` for up to half of their steps. `inspect` makes the tests that the kernel does not."""
    run, verdicts = orbits.launch(live), orbits.verdicts
    follower = _set_up(orbits, live, equilibria, run)
    record, places = follower.orbits, np.flatnonzero(run.clock[rows.TROUGH] < rows.LOGARITHMIC)
    while places.size:
        follower.follow(places)
        resting = places[record.fate[places] == records.AT_REST]
        verdicts.rest(*equilibria.at(live[resting], record.branch[resting].astype(int)))
        places = places[record.fate[places] != records.AT_REST]
        which, fate = live[places], record.fate[places]
        _rescue(follower, run, places[fate == records.STUCK])
        orbits.u[:, which], orbits.steps[which] = record.u[:, places], record.steps[places]
        orbits.rewound[which] += record.elapsed[places] - orbits.elapsed(which)
        orbits.failed[which] = (fate == records.STUCK) & (run.status[places] > status.MAX_STEPS)
        _shoot(cycles, follower, live, places[fate == records.NEAR_CYCLE])
        inspect(verdicts.open(which))
        goes_on = (fate != records.IRREGULAR) & (record.steps[places] < follower.model.most_steps)
        places = places[goes_on & verdicts.is_open(which) & (run.clock[rows.TROUGH, places] < rows.LOGARITHMIC)]
        if not follower.model.chooses_method:
            run.notice_stiffness(places[run.status[places] == status.MAX_STEPS])


def _set_up(orbits: Orbits, live: np.ndarray, equilibria: Equilibria, run: Ensemble) -> Follower:
    chart, field, system = orbits.chart, orbits.field, run.system
    given = table(run.t, *(pick(each, live) for each in (chart.parameters, chart.totals, chart.typical)))
    follower = Follower(run, len(equilibria.branches), chart.coordinates.orbit_fields, given)
    model, record, frozen = follower.model, follower.orbits, pick(chart.frozen, live)
    model.strict[:], model.most_steps[:] = orbits.rtol, orbits.analysis.budget // 2
    model.chooses_method[:] = system.has_cheap_implicit_steps and field.model.populations
    model.has_spirals[:] = system.is_smooth and bool(chart.coordinates.logged)
    model.watchable[field.infected or chart.coordinates.logged or [0]] = model.infected[field.infected] = True

    record.frozen[:], record.floor[:] = frozen, pick(chart.floor, live)
    record.elapsed[:], record.steps[:] = orbits.elapsed(live), orbits.steps[live]
    record.has_rivals[:], record.fastest[:] = equilibria.has_rivals(live), equilibria.fastest_rate(live)
    # Near the edge of a basin, errors decide the side. With switches, or without populations, any may be near.
    careful = (record.has_rivals > 0) | field.jumps | (not field.model.populations)
    record.loosest[:] = np.where(careful, orbits.rtol, records.COARSE)
    own, m = follower.equilibria, len(field.free)
    for b, branch in enumerate(equilibria.branches):
        x, label = pick(branch.x, live), pick(branch.spectrum.label, live)
        own.x[b], own.u[b], own.unit[b] = x, chart.logarithms(live, x), pick(branch.unit, live)
        # An implicit step does not damp the growth of a logarithm.
        own.is_trap[b] = (label == Stable.UNSTABLE) & ~(chart.is_logged & ~frozen & (x == 0)).any(axis=0)
        if (stable := label == Stable.STABLE).any():
            own.is_stable[b], own.reach[b] = stable, pick(branch.reach, live)
            own.real[b, :m], own.imaginary[b, :m] = (pick(part, live)[:m] for part in branch.spectrum[:2])
            record.may_arrive[branch.can_arrive[live]] = True
    return follower


def _rescue(follower: Follower, run: Ensemble, places: np.ndarray) -> None:
    if places.size:
        record, before = follower.orbits, run.steps[places]
        run.advance(run.clock[rows.END], RESCUE_STEPS, places)
        record.u[:, places], record.fate[places] = run.y[:, places], records.NEW
        record.elapsed[places] += np.maximum(run.t[places] - record.origin[places] - record.since_return[places], 0)
        record.steps[places] += np.maximum(run.steps[places] - before, RESCUE_STEPS)


def _shoot(cycles: CycleSearch[Maxima], follower: Follower, live: np.ndarray, places: np.ndarray) -> None:
    if places.size:
        record, which = follower.orbits, live[places]
        cycles.return_map.watched[:, which] = np.arange(len(record.u))[:, None] == record.watched[places]
        cycles.return_map.gaps[:, which] = record.period[places]
        weights = cycles.weights(which, np.array([record.last_begin[:, places], record.u[:, places]]))
        rough = (record.implicit[places] * follower.model.chooses_method > 0) & (record.swing[places] > LARGE_SWING)
        cycles.shoot_and_record(which, record.u[:, places], weights, 1, rough)
