"""A model as AUTO needs it: autonomous, with one free parameter, and with logarithms where troughs are deep."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from scipy.integrate import solve_ivp

from benchmarks.literature.equations import TIME, expression, read_rates

COSINE, SINE = sympy.symbols("cosine sine")
SEASON = sympy.cos(2 * sympy.pi * TIME)
SAMPLES = 500  # a unit of time


@dataclass(frozen=True)
class System:
    equations: str
    parameter: str
    fixed: dict[str, float | str]
    logarithms: tuple[str, ...] = ()

    @cached_property
    def rates(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Each coordinate's rate. A state that is followed by its logarithm keeps its name."""
        fixed = {sympy.Symbol(name): expression(str(value)) for name, value in self.fixed.items()}
        powers = {sympy.Symbol(name): sympy.exp(sympy.Symbol(name)) for name in self.logarithms}
        rates = {}
        for state, rate in read_rates(self.equations).items():
            if state in powers:
                rate = sympy.Add(*(term / state for term in sympy.Add.make_args(rate)))
            rates[state] = rate.xreplace(fixed | powers | {SEASON: COSINE})
        if any(rate.has(COSINE) for rate in rates.values()):
            # An oscillator whose stable cycle is the cosine and sine of 2 pi t.
            pull = 1 - COSINE**2 - SINE**2
            rates[COSINE] = pull * COSINE - 2 * sympy.pi * SINE
            rates[SINE] = pull * SINE + 2 * sympy.pi * COSINE
        return rates

    def coordinates(self, states: dict[str, float]) -> list[float]:
        """The coordinates of these states at t = 0."""
        values = states | {name: np.log(states[name]) for name in self.logarithms} | {COSINE.name: 1, SINE.name: 0}
        return [float(values[state.name]) for state in self.rates]

    def orbit(self, value: float, states: dict[str, float], period: float) -> np.ndarray:
        """Rows of time and coordinates over one period from these states, by SciPy."""
        rates = sympy.lambdify([TIME, list(self.rates), sympy.Symbol(self.parameter)], list(self.rates.values()))
        times, start = np.linspace(0, period, round(SAMPLES * period) + 1), self.coordinates(states)
        path = solve_ivp(rates, (0, period), start, "DOP853", times, args=(value,), rtol=1e-10, atol=1e-12)
        return np.column_stack([times, path.y.T])
