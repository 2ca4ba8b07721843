"""Small sweeps to continue."""

import sweep

RADIAL = "q = x^2 + y^2\ng = mu + a*q - q^2\nx' = g*x - y\ny' = g*y + x"


def axis(start, stop, num=20, **more):
    return {"start": start, "stop": stop, "num": num, **more}


def typed(equations, parameters, initial, variables=(), events=None, **model):
    tables = {"model": {"equations": equations, **model}, "parameters": parameters, "initial": initial}
    tables |= {"events": events} if events else {}
    return sweep.run(solver={"t_end": 50}, output={"variables": list(variables)}, quiet=True, **tables)


def builtin(name, variables=(), **parameters):
    return sweep.run(model={"name": name}, parameters=parameters, output={"variables": list(variables)}, quiet=True)


def every_kind(ds):
    return sweep.bifurcations(ds, kinds="all", quiet=True)


def found(table, kind, *names):
    return sorted(table.loc[table.kind == kind, list(names)].values.tolist())
