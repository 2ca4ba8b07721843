"""The general way to a verdict: rounds of doubling length, each followed by the tests of evidence.

It serves every kind of return. Tori and chaos are tested for last, as each needs a long stretch of the orbit.
"""

from collections.abc import Callable

import numpy as np

from sweep._dynamics.points import incommensurate
from sweep._dynamics.return_maps import Maxima
from sweep_kernels.orbits.records import DEEP

from .evidence import chaos, torus
from .evidence.cycles import LONGEST, CycleSearch
from .labels import Outcome, Reason
from .orbits import Orbits

FIRST_ROUND = 32  # Steps: about one turn.
ROUND_FOR_TORI = 4096  # By then an orbit has usually lost its transient, and a quick test saves the rest of its steps.
FEWEST_STEPS_FOR_CHAOS = 8192  # Fewer do not give the e-folds of divergence that the test asks for.
SERIES_GAIN = 3  # A step along a series covers at least this many times as long as one of DOP853.

Round = Callable[[np.ndarray, int, np.ndarray], None]
Filter = Callable[[np.ndarray], np.ndarray]


def follow_in_rounds(
    orbits: Orbits, cycles: CycleSearch, one_round: Round, may_be_chaotic: Filter, may_be_torus: Filter | None
) -> None:
    """Until every orbit has a label, or has used up its steps.

    `one_round` takes some points on for a round of a given length, or for their own steps where those are fewer, and
    labels what it can. The filters pick, from some points, those for which the model allows such a label.
    """
    analysis, verdicts, everyone = orbits.analysis, orbits.verdicts, orbits.undecided()
    if not everyone.size:
        return
    ever_aperiodic = np.zeros_like(orbits.aperiodic)
    tests_for_chaos = analysis.budget >= FEWEST_STEPS_FOR_CHAOS and analysis.differentiable
    # Chaos often passes, so it is waited out for the same time whatever the method. What is left gets all its steps.
    wait = analysis.budget // (SERIES_GAIN if orbits.chart.equations.on_series else 1)
    for budget in sorted({wait, analysis.budget}):
        length = FIRST_ROUND  # Afresh, so that a point's rounds do not depend on how many its neighbours needed.
        while (live := verdicts.open(everyone[orbits.steps[everyone] < budget])).size and length <= 2 * budget:
            one_round(live, length, np.minimum(length, budget - orbits.steps[live]))
            if length == ROUND_FOR_TORI and may_be_torus:
                suspects = verdicts.open(live[(orbits.aperiodic & ever_aperiodic)[live]])
                torus.label_tori(orbits, cycles, suspects, torus.QUICK, may_be_torus)
            ever_aperiodic |= orbits.aperiodic
            length *= 2
        if tests_for_chaos:
            _label_chaos(orbits, may_be_chaotic(verdicts.open(everyone[ever_aperiodic[everyone]])), one_round)
    if tests_for_chaos and may_be_torus:  # This test is dear, so it is kept for orbits that were tested for chaos.
        torus.label_tori(orbits, cycles, verdicts.open(np.flatnonzero(orbits.aperiodic)), torus.THOROUGH, may_be_torus)


def _label_chaos(orbits: Orbits, live: np.ndarray, one_round: Round) -> None:
    """Not before t_end, so that the label does not contradict the stored run."""
    steps = FEWEST_STEPS_FOR_CHAOS
    if (early := live[orbits.elapsed(live) < orbits.span]).size:
        with orbits.running(early) as run:
            run.advance(run.t + (orbits.span - orbits.elapsed(early)), orbits.analysis.integrator.max_steps)
        one_round(early, steps, np.full(len(early), steps))
    if (live := orbits.verdicts.open(live)).size:
        tangent, frozen = orbits.analysis.tangent_in_logarithms, orbits.chart.frozen[:, live]
        live = live[chaos.find_chaos(tangent, orbits.launch(live), frozen, steps, orbits.analysis.budget)]
        orbits.verdicts.outcome[live], orbits.aperiodic[live] = Outcome.CHAOTIC, True


def give_up(orbits: Orbits, cycles: CycleSearch) -> None:
    """Say why the orbits that are left have no label."""
    left = orbits.undecided()
    orbits.verdicts.give_up(left[cycles.neutral[left]], Reason.NEUTRAL_CYCLE)
    orbits.verdicts.give_up(left[orbits.aperiodic[left]], Reason.IRREGULAR)
    orbits.verdicts.give_up(left, Reason.OUT_OF_STEPS)


def round_of_maxima(orbits: Orbits, return_map: Maxima, live: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, ...]:
    """One round of orbits that nothing forces. Gives their last maxima, and how often each event fired.

    Every state that matters has a say in the watched sum, in proportions that no symmetry can cancel.
    """
    chart, u = orbits.chart, orbits.u[:, live]
    ignored = chart.frozen[:, live] | (chart.depth(u) > DEEP)
    ignored = np.where(ignored.all(axis=0), chart.frozen[:, live], ignored)
    return_map.watched[:, live] = ~ignored / (chart.scale(live, u) * incommensurate(len(u))[:, None])
    with orbits.running(live) as run:
        history = return_map.latest(run, live, LONGEST + 1, orbits.horizon(live), steps)
        run.notice_stiffness(np.arange(len(live)))
    return history, run.event_counts
