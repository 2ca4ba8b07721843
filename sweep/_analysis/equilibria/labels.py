"""The values of `stability` and `regime`. They are stored, so they never change, and new ones go last."""

from enum import IntEnum

Stable = IntEnum("Stable", "NONE STABLE UNSTABLE MARGINAL", start=0)
Regime = IntEnum("Regime", "NOT_COMPUTED DISEASE_FREE ENDEMIC MONOSTABLE BISTABLE UNSTABLE UNDECIDED", start=0)
