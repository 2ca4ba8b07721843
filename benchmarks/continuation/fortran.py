"""AUTO's equations file for a system, with exact derivatives."""

import sympy

from benchmarks.continuation.system import System

TEMPLATE = """\
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
implicit double precision (w)
integer, intent(in) :: ndim, icp(*), ijac
double precision, intent(in) :: u(ndim), par(*)
double precision, intent(inout) :: f(ndim), dfdu(ndim, ndim), dfdp(ndim, *)
{rates}
if (ijac == 0) return
{by_state}
if (ijac == 1) return
{by_parameter}
end subroutine
"""
# AUTO links against these. The constants give every start, so none has anything to do.
UNUSED = ("stpnt", "bcnd", "icnd", "fopt", "pvls")


def source(system: System) -> str:
    names = {state: sympy.Symbol(f"u({i})") for i, state in enumerate(system.rates, 1)}
    parameter = sympy.Symbol("par(1)")
    rates = [rate.xreplace(names | {sympy.Symbol(system.parameter): parameter}) for rate in system.rates.values()]
    shared, seen = sympy.numbered_symbols("w"), dict[sympy.Expr, sympy.Symbol]()

    def assign(targets: dict[str, sympy.Expr]) -> str:
        """Statements that take each exponential once in the whole subroutine, and other shared terms once here."""
        powers = sorted({power for value in targets.values() for power in value.atoms(sympy.exp)} - set(seen), key=str)
        seen.update(zip(powers, shared, strict=False))
        terms, values = sympy.cse([value.xreplace(seen) for value in targets.values()], shared)
        pairs = [*((seen[power], power) for power in powers), *terms, *zip(targets, values, strict=True)]
        return "\n".join(f"{name} = {_code(value)}" for name, value in pairs)

    rows, columns = list(enumerate(rates, 1)), list(enumerate(names.values(), 1))
    func = TEMPLATE.format(
        rates=assign({f"f({i})": rate for i, rate in rows}),
        by_state=assign({f"dfdu({i}, {j})": rate.diff(state) for i, rate in rows for j, state in columns}),
        by_parameter=assign({f"dfdp({i}, 1)": rate.diff(parameter) for i, rate in rows}),
    )
    return func + "".join(f"subroutine {name}\nend subroutine\n" for name in UNUSED)


def _code(value: sympy.Expr) -> str:
    return sympy.fcode(value.xreplace({sympy.pi: sympy.pi.evalf(17)}), source_format="free", standard=95)
