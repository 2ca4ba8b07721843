"""Small SBML files, from formulas in libsbml's infix notation."""

import libsbml

import sweep

MATHML = 'xmlns="http://www.w3.org/1998/Math/MathML"'


def math(formula):
    """`formula` may also be MathML's own elements, or None for no math."""
    if formula is None or str(formula).startswith("<"):
        return f"<math {MATHML}>{formula}</math>" if formula else ""
    tree = libsbml.parseL3Formula(str(formula))
    assert tree is not None, formula
    return libsbml.writeMathMLToString(tree).partition("?>")[2]


def element(tag, inside="", **attributes):
    given = {key: str(value).lower() if isinstance(value, bool) else value for key, value in attributes.items()}
    text = "".join(f' {key}="{value}"' for key, value in given.items() if value is not None)
    return f"<{tag}{text}>{inside}</{tag}>\n"


def listed(name, items):
    return element(f"listOf{name}", text) if (text := "".join(items)) else ""


def species(name, value=None, /, **attributes):
    usual = {"compartment": "V", "hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
    return element("species", id=name, initialConcentration=value, **usual | attributes)


def reaction(name, reactants, products, rate, local=None, **attributes):
    """A reactant is a name, or a name with its stoichiometry and perhaps an id for that."""

    def reference(name, count=1, id=None):
        return element("speciesReference", species=name, stoichiometry=count, id=id, constant=False)

    sides = "".join(
        listed(side, (reference(x) if isinstance(x, str) else reference(*x) for x in each))
        for side, each in [("Reactants", reactants), ("Products", products)]
    )
    own = listed("LocalParameters", (element("localParameter", id=k, value=v) for k, v in (local or {}).items()))
    return element("reaction", sides + element("kineticLaw", math(rate) + own), id=name, reversible=False, **attributes)


def event(name, trigger, changes, initial=True, persistent=True, early=True, **more):
    """`more` may give a delay and a priority."""
    inside = element("trigger", math(trigger), initialValue=initial, persistent=persistent)
    inside += "".join(element(tag, math(formula)) for tag, formula in more.items())
    inside += listed("EventAssignments", (element("eventAssignment", math(v), variable=k) for k, v in changes.items()))
    return element("event", inside, id=name, useValuesFromTriggerTime=early)


def document(size=1, species=(), parameters=(), reactions=(), events=(), version=2, root="", model=(), **formulas):
    """`formulas` may hold `functions`, `initial`, `rules` and `rates` by name, and `algebraic` rules."""

    def each(key, tag, attribute):
        return [element(tag, math(v), **{attribute: k}) for k, v in formulas.get(key, {}).items()]

    rules = each("rules", "assignmentRule", "variable") + each("rates", "rateRule", "variable")
    parts = [
        listed("FunctionDefinitions", each("functions", "functionDefinition", "id")),
        listed("Compartments", element("compartment", id="V", size=size, constant=False)),
        listed("Species", species),
        listed(
            "Parameters", (element("parameter", id=k, value=v, constant=False) for k, v in dict(parameters).items())
        ),
        listed("InitialAssignments", each("initial", "initialAssignment", "symbol")),
        listed("Rules", rules + [element("algebraicRule", math(x)) for x in formulas.get("algebraic", ())]),
        listed("Reactions", reactions),
        listed("Events", events),
    ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="http://www.sbml.org/sbml/level3/version{version}/core" level="3" version="{version}" {root}>\n'
        f"{element('model', ''.join(parts), **dict(model))}</sbml>\n"
    )


def saved(folder, text=None, **parts):
    path = folder / "model.xml"
    path.write_text(text or document(**parts), encoding="utf-8")
    return path


def course(path, names, times, **tables):
    """The values of each name at the times."""
    output = {"times": list(times), "states": list(names), "variables": ["trajectory"]}
    solver = {"t_end": max(times), "rtol": 1e-10, "atol": 1e-14} | tables.pop("solver", {})
    dataset = sweep.run(path, solver=solver, output=output, **tables)
    return {name: dataset.trajectory.sel(state=name).values for name in names}
