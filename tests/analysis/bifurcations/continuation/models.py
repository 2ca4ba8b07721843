"""Small sweeps to continue."""

from functools import partial

import running
import sweep

RADIAL = "q = x^2 + y^2\ng = mu + a*q - q^2\nx' = g*x - y\ny' = g*y + x"


def axis(start, stop, num=20, **more):
    return {"start": start, "stop": stop, "num": num, **more}


typed = partial(running.run, t_end=50, variables=[])


def builtin(name, variables=(), **parameters):
    return running.run({"name": name}, parameters, variables=variables)


def every_kind(ds):
    return sweep.bifurcations(ds, kinds="all", quiet=True)


def found(table, kind, *names):
    return sorted(table.loc[table.kind == kind, list(names)].values.tolist())
