"""The one way in which tests run a model and read its labels."""

import numpy as np

import sweep
from sweep._spec.tables import MODEL_KEYS, OUTPUT_KEYS, SOLVER_KEYS

HOMES = {"output": OUTPUT_KEYS, "model": MODEL_KEYS, "solver": SOLVER_KEYS}


def run(model, parameters=None, initial=None, **keys):
    """`model` is its table, or its equations, in which "; " may part the lines.

    A key of [model], [solver] or [output] goes to its table, and any other to `sweep.run`. `infected` may be one
    string. Typed equations run to the last of the `times`, or else to t = 10.
    """
    tables = {table: dict(keys.pop(table, None) or {}) for table in ("solver", "output")}
    tables["model"] = {"equations": model.replace("; ", "\n")} if isinstance(model, str) else dict(model)
    if isinstance(keys.get("infected"), str):
        keys["infected"] = keys["infected"].split() or None
    for table, known in HOMES.items():
        own = {key: keys.pop(key) for key in known if key in keys}
        tables[table] = {key: list(x) if isinstance(x, tuple) else x for key, x in own.items()} | tables[table]
    if "equations" in tables["model"]:
        times = tables["output"].get("times")
        tables["solver"].setdefault("t_end", 10 if times is None else times[-1])
    return sweep.run(parameters=parameters, initial=initial, quiet=True, **tables, **keys)


def words(labels):
    """The word for each value of a labelled variable, in nested lists of its shape."""
    meanings = dict(zip(labels.flag_values, labels.flag_meanings.split(), strict=True))
    return np.vectorize(meanings.get, otypes=[object])(labels.values).tolist()
