"""The output variables. Each is declared once, in a file of this folder, and listed here in the order of storing."""

from . import equilibria, events, integrated, outcome, r0, rt, section, status

VARIABLES = (
    status.STATUS,
    r0.R0,
    rt.RT,
    *integrated.VARIABLES,
    *events.VARIABLES,
    *equilibria.VARIABLES,
    *outcome.VARIABLES,
    section.SECTION,
)
