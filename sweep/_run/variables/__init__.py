"""The output variables. Each is declared once, in a file of this folder, and listed here in the order of storing."""

from . import equilibria, events, integrated, measured, outcome, r0, rising, rt, section, status, strains

VARIABLES = (
    status.STATUS,
    r0.R0,
    rt.RT,
    *integrated.VARIABLES,
    rising.STILL_RISING,
    *measured.VARIABLES,
    *events.VARIABLES,
    *equilibria.VARIABLES,
    *outcome.VARIABLES,
    *strains.VARIABLES,
    section.SECTION,
)
