"""Checks that what is stored or compared with data can mean what it seems to."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sweep._model import Model
from sweep._spec.sections.observations import Observation
from sweep._spec.sections.settings import Output, Solver
from sweep._spec.values import Values
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import TIME, ZERO, Node, const, substitute, symbols_in


def check_spreads(model: Model, observations: Sequence[Observation], values: Values) -> None:
    for place in (each.spread for each in observations if each.spread):
        used = symbols_in([node := model.measured[place]])
        if any(each is TIME or each.name in model.states for each in used):
            raise InputError(f"{place}: this depends on a state or on time. Use only numbers and parameters.")
        for value, where in values.at_corners(*substitute([node], {each: values.node(each.name) for each in used})):
            if not value > 0:
                raise InputError(f"{place}: this is {value:g}{where}. It must be above 0.")


def check_counters(model: Model, reported: Collection[str], values: Values, solver: Solver, output: Output) -> None:
    """An output time holds the values after its events, so a counter that is emptied then reads 0 throughout."""
    if output.times is None or not (output.variables is None or "trajectory" in output.variables):
        return
    times, changes = (
        output.times[output.times > solver.t_start],
        [x for each in model.events for x in each.changes.values()],
    )
    read = set(symbols_in([*model.rates, *changes, *(event.when for event in model.events if event.when)]))

    def number(node: Node) -> float:
        return substitute([node], {each: const(values.example(each.name)) for each in symbols_in([node])})[0].value

    for event in model.events:
        emptied = [x.name for x, new in event.changes.items() if new is ZERO and x not in read and x.name in reported]
        if not (times.size and emptied and emptied[0] in model.states) or event.when:
            continue
        if event.every:
            periods = (times - (number(event.start) if event.start else solver.t_start)) / number(event.every)
            is_hit: Any = np.isclose(periods, periods.round(), 0, 1e-9) & (periods > -0.5)
        else:
            is_hit = np.isclose(times[:, None], list(map(number, event.at)), 1e-9, 0).any(axis=1)
        if is_hit.all():
            raise InputError(
                f"[events] {event.name}: this empties {emptied[0]} at every output time, so only zeros would be "
                f"stored. Remove {emptied[0]} and the event, name its rate, as in cases = ..., and list that under "
                '[output], as in flows = ["cases"]. The variable `incidence` then holds the count in each interval.'
            )
