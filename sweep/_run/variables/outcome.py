"""Where each start ends up: `outcome`, the `period` and extremes of a cycle, `lyapunov` and `undecided_reason`."""

from functools import partial

from sweep._analysis.analysis import Analysis
from sweep._analysis.obstacles import MOST_LABELLED_STATES, Obstacle
from sweep._analysis.outcomes import Outcomes
from sweep._analysis.outcomes.labels import Outcome, Reason

from .declaration import STATE, Batch, Stage, Variable, meanings
from .equilibria import EQUILIBRIA
from .integrated import RUN


def _needs(analysis: Analysis) -> tuple[Stage, ...]:
    if analysis.spec.model.events:
        return ()
    # After a chaotic spell the end depends on every rounding, so take the same steps whatever is stored.
    run = (RUN,) if analysis.integrator.is_strict else ()
    return (*run, EQUILIBRIA) if not analysis.forcing and analysis.outcomes.time_dependence.is_autonomous else run


def _classify(batch: Batch) -> Outcomes:
    needs = _needs(batch.analysis)
    run, known = batch[RUN] if RUN in needs else None, batch[EQUILIBRIA] if EQUILIBRIA in needs else None
    return Outcomes(batch.analysis.outcomes, batch.points, run, known, batch.stop)


def _jumps(analysis: Analysis) -> Obstacle | None:
    if analysis.outcomes.differentiable:
        return None
    if analysis.outcomes.field.jumps:
        return Obstacle("the variational equations do not hold across a condition on a state. Make it a smooth switch.")
    return Obstacle(
        "the variational equations do not hold across an event that has a condition on a state, or that sets a "
        "parameter from one. Write it in the equations, as a smooth switch."
    )


OUTCOMES = Stage(_classify, _needs, matrices=6)
_variable = partial(Variable, most_states=MOST_LABELLED_STATES)

VARIABLES = (
    _variable(
        "outcome",
        "where this start ends up",
        OUTCOMES,
        lambda batch: batch[OUTCOMES].verdicts.outcome,
        (),
        meanings(Outcome),
    ),
    _variable(
        "period", "period of the cycle", OUTCOMES, lambda batch: batch[OUTCOMES].verdicts.period, in_time_units=1
    ),
    _variable("cycle_min", "minimum over the cycle", OUTCOMES, lambda batch: batch[OUTCOMES].verdicts.low.T, (STATE,)),
    _variable("cycle_max", "maximum over the cycle", OUTCOMES, lambda batch: batch[OUTCOMES].verdicts.high.T, (STATE,)),
    _variable(
        "lyapunov",
        "largest Lyapunov exponent",
        OUTCOMES,
        lambda batch: batch[OUTCOMES].largest_exponents(),
        in_time_units=-1,
        by_default=False,
        obstacle=_jumps,
    ),
    _variable(
        "undecided_reason",
        "why the outcome is undecided",
        OUTCOMES,
        lambda batch: batch[OUTCOMES].verdicts.reason,
        meanings=meanings(Reason),
    ),
)
