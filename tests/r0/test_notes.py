"""Warnings about answers that are easy to misread. Any other warning fails a test, so silence is tested throughout."""

import pytest
from matplotlib.figure import Figure

import sweep

SEASONAL = "S' = 0.01 - b*(1 + cos(2*pi*t)/2)*S*I - 0.01*S\nI' = b*(1 + cos(2*pi*t)/2)*S*I - 0.1*I"
FATAL = """
    N = S + I + R
    S' = m*N - b*S*I/N - m*S + w*R
    I' = b*S*I/N - (0.1 + m + d)*I
    R' = 0.1*I - (m + w)*R
"""


def spec(equations, parameters, **model):
    model |= {"equations": equations, "infected": ["I"]}
    return {"model": model, "parameters": parameters, "initial": {"S": 0.99, "I": 0.01}, "solver": {"t_end": 3}}


def test_seasons_with_no_period_are_pointed_out_by_the_run_the_description_and_the_figures():
    seasonal = spec(SEASONAL, {"b": [0.08, 0.12]})
    with pytest.warns(UserWarning, match="forcing_period"):
        ds = sweep.run(seasonal, quiet=True)
    assert "forcing_period" in sweep.model(seasonal)
    assert "forcing_period" not in sweep.model(spec(SEASONAL, {"b": 0.1}, forcing_period=1))
    kinds = "threshold", "bifurcation", "outcome"
    titles = [sweep.plot(ds, kind=kind, ax=Figure().add_subplot()).get_title() for kind in kinds]
    assert ["t = 0" in titles[0], "t = 3" in titles[1], "t =" in titles[2]] == [True, True, False]


@pytest.mark.parametrize(
    ("m", "w", "d", "warned"),
    [(0.01, 0, 0.02, True), (0, 0.01, 0.02, True), (0.01, 0.01, 0, False), (0, 0, 0.02, False)],
)
def test_an_infection_that_can_persist_while_its_hosts_die_out_is_pointed_out(m, w, d, warned):
    fatal = spec(FATAL, {"b": 0.5, "m": m, "w": w, "d": d})
    assert ("shares of the population" in sweep.model(fatal)) == warned
    if warned:
        with pytest.warns(UserWarning, match="shares of the population"):
            sweep.run(fatal, output={"variables": ["regime"]}, quiet=True)
    sweep.run(fatal, output={"variables": ["R0"]}, quiet=True)  # The disease-free population is steady.


def test_an_event_that_replaces_the_parameters_at_the_start_is_pointed_out():
    closed = spec("S' = -b*S*I\nI' = b*S*I - 0.1*I", {"b": 0.5})
    for time, value, warned in (0, 0.2, True), (1e-10, 0.2, True), (0, 0.5, False), (1, 0.2, False):
        text = sweep.model(closed, events={"region": {"at": time, "set": {"b": value}}})
        assert ("'region' changes parameters at the very start" in text) == warned


def test_the_partly_immune_are_expected_to_empty_where_there_are_births():
    equations = "S' = 0.01 - b*S*I - 0.01*S\nI' = b*S*I - 0.11*I\nR' = 0.1*I - b*R*J - 0.01*R\nJ' = b*R*J - 0.11*J"
    strains = spec(equations, {"b": 0.5})
    assert "empties" not in sweep.model(strains, model={"infected": ["I", "J"]}, initial={"R": 0.5})
