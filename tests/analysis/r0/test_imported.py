"""SBML models written the way that BioModels' are, given `infected`, against closed forms."""

import libsbml
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from running import words
from sweep._analysis.r0.candidates import suggest_infected
from sweep._spec import load

B = np.array([0.1, 0.6])


def sbml(folder, species, parameters, reactions, rules=None, events=None, places=None):
    """`places` gives the size and the species of a second compartment. Rates are multiplied by their compartment."""
    document = libsbml.SBMLDocument(2, 4)
    model, rules, events = document.createModel(), rules or {}, events or {}
    size, elsewhere = places or (1, "")
    home = {name: "ward" if name in elsewhere.split() else "town" for name in species}
    for name in dict.fromkeys(home.values()):
        compartment = model.createCompartment()
        compartment.setId(name)
        compartment.setSize(size if name == "ward" else 2)
    for name, value in species.items():
        each = model.createSpecies()
        each.setId(name)
        each.setCompartment(home[name])
        each.setInitialConcentration(value)
        each.setBoundaryCondition(name in rules or name == "source")
    for name, value in parameters.items():
        parameter = model.createParameter()
        parameter.setId(name)
        parameter.setValue(value)
        parameter.setConstant(False)
    for name, formula in rules.items():
        rule = model.createAssignmentRule()
        rule.setVariable(name)
        rule.setMath(libsbml.parseL3Formula(formula))
    for k, text in enumerate(reactions.split(";")):
        sides, formula = text.split(":")
        reaction, (reactants, products) = model.createReaction(), map(str.split, sides.split("->"))
        reaction.setId(f"reaction_{k}")
        for name in reactants:
            reaction.createReactant().setSpecies(name)
        for name in products:
            reaction.createProduct().setSpecies(name)
        for name in species.keys() - {*reactants, *products}:
            reaction.createModifier().setSpecies(name)
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(f"{home[[*reactants, *products][0]]}*({formula})"))
    for k, (trigger, (name, formula)) in enumerate(events.items()):
        event = model.createEvent()
        event.setId(f"event_{k}")
        event.createTrigger().setMath(libsbml.parseL3Formula(trigger))
        assignment = event.createEventAssignment()
        assignment.setVariable(name)
        assignment.setMath(libsbml.parseL3Formula(formula))
    libsbml.writeSBMLToFile(document, str(folder / "model.xml"))
    return {"model": {"file": str(folder / "model.xml")}, "parameters": {"b": B}, "solver": {"t_end": 50}}


def run(spec, infected, **options):
    assert sorted(suggest_infected(load(spec))) == sorted(infected)
    assert "R0 = " in sweep.model(spec, model={"infected": infected})
    return sweep.run(spec, model={"infected": infected}, quiet=True, **options)


def test_boundary_species_totals_tallies_and_a_state_on_both_sides(tmp_path):
    spec = sbml(
        tmp_path,
        {"S": 900, "I": 10, "R": 0, "dead": 0, "cases": 0, "source": 20, "N": 0},
        {"b": 1, "g": 0.2, "m": 0.02, "reported": 0},
        """source -> S: source; S I -> I I cases: b*S*I/N; I -> R: g*I;
        S -> dead: m*S; I -> dead: m*I; R -> dead: m*R""",
        {"N": "S + I + R", "reported": "cases/dead"},  # The ratio starts as 0/0.
    )
    ds = run(spec, ["I"])
    assert "I: reaction_1/town\n" in sweep.model(spec, model={"infected": ["I"]})
    assert_allclose(ds.R0, B / 0.22, rtol=1e-10)
    assert words(ds.regime) == words(ds.outcome) == ["disease_free", "endemic"]
    endemic = ds.equilibrium.isel(b=1, branch=1).sel(state=["S", "I", "dead"])
    assert_allclose(endemic, [1000 * 0.22 / 0.6, 20 / 0.22 * (1 - 0.22 / 0.6), np.nan], rtol=1e-9)


@pytest.mark.parametrize("dated", ["event", "piecewise"])
def test_r0_is_that_of_the_region_at_the_start_and_the_regime_that_of_the_last_date(tmp_path, dated):
    rules = {"beta": "contact*piecewise(b, region == 1, 5*b)"}
    spec = sbml(
        tmp_path,
        {"S": 0.99, "I": 0.01},
        {"b": 1, "beta": 0, "contact": 1, "region": 1, "g": 0.2},
        "S -> I: beta*S*I; I -> S: g*I",
        rules | ({"contact": "piecewise(4, time > 10, 1)"} if dated == "piecewise" else {}),
        {"time > 10": ("contact", "4")} if dated == "event" else {},
    )
    ds = run(spec, ["I"])
    assert_allclose(ds.R0, B / 0.2, rtol=1e-10)
    assert words(ds.regime) == words(ds.outcome) == ["endemic", "endemic"]
    assert_allclose(ds.equilibrium.isel(branch=1).sel(state="I"), 1 - 0.2 / (4 * B), rtol=1e-9)


def test_a_move_between_compartments_of_different_sizes_is_a_transition(tmp_path):
    spec = sbml(
        tmp_path,
        {"S": 0.99, "I": 0.01, "H": 0},
        {"b": 1, "g": 0.2, "admit": 0.1, "leave": 0.3},
        "S -> I: b*S*(I + H); I -> S: g*I; I -> H: admit*I; H -> I: leave*H",
        places=(0.5, "H"),
    )
    ds = run(spec, ["I", "H"])
    # A case spends 1/g in town, and admit/leave as long in the ward, where it is four times as concentrated.
    r0 = B / 0.2 * (1 + 4 * 0.1 / 0.3)
    assert_allclose(ds.R0, r0, rtol=1e-10)
    assert_allclose(ds.equilibrium.isel(branch=1).sel(state="S"), 1 / r0, rtol=1e-9)


def test_production_that_multiplies_around_a_loop_is_no_transfer():
    equations = "S' = -b*S*I\nI' = b*S*I - g*I - m*I + c*H\nH' = m*I*V/W - c*H"
    spec = {
        "model": {"equations": equations, "infected": ["I", "H"]},
        "parameters": {"b": 1, "g": 0.2, "m": 0.1, "c": 0.3, "V": 20, "W": 1},
        "initial": {"S": 1, "I": 0.01},
        "solver": {"t_end": 1},
    }
    assert "could be a new infection or a transition" in sweep.model(spec)
