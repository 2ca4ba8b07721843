"""The values of `outcome` and `undecided_reason`. They are stored, so they never change, and new ones go last."""

from enum import IntEnum

Outcome = IntEnum(
    "Outcome",
    "NOT_COMPUTED DISEASE_FREE ENDEMIC STEADY PERIODIC CHAOTIC UNBOUNDED UNDECIDED QUASI_PERIODIC EXTINCT",
    start=0,
)
Reason = IntEnum(
    "Reason",
    "NONE OUT_OF_STEPS MARGINAL NEUTRAL_CYCLE IRREGULAR DEEPENING_TROUGHS NEVER_SETTLES INTEGRATION_FAILED "
    "NO_COMMON_PERIOD KEEPS_FIRING NEAR_TRIGGER EVENTS_PILE_UP",
    start=0,
)

# What each reason means, and what would decide such a point.
ADVICE = {
    Reason.OUT_OF_STEPS: "The orbit was still changing when its steps ran out. Raise [solver] outcome_steps.",
    Reason.MARGINAL: "The orbit ends at an equilibrium that is neither stable nor unstable, as on a threshold or in a "
    "continuum. Move the axis off the threshold, or read `final`.",
    Reason.NEUTRAL_CYCLE: "The orbit repeats, but does not attract its neighbours, as on a bifurcation or where a "
    "quantity is conserved. Move the axis off the bifurcation, or read `trajectory`.",
    Reason.IRREGULAR: "The orbit does not repeat, and the evidence for lasting chaos is too weak. Raise [solver] "
    "outcome_steps, or name lyapunov in [output] variables.",
    Reason.DEEPENING_TROUGHS: "Some state keeps falling further, as on a heteroclinic cycle or towards a point where "
    "the rates have no derivative. A small immigration term would stop that.",
    Reason.NEVER_SETTLES: "The equations never stop changing with t. If they repeat, set [model] forcing_period.",
    Reason.INTEGRATION_FAILED: "The rates stop being finite, or the orbit slides along two switches that act on "
    "each other. Check the values there, or make a switch smooth.",
    Reason.NO_COMMON_PERIOD: "The intervals of the events, and the seasons, have no known common period. Make them "
    "simple multiples of each other, and give the seasons' in [model] forcing_period.",
    Reason.KEEPS_FIRING: "Events keep firing, but not in a cycle that attracts the orbit. Raise [solver] "
    "outcome_steps, or read `trajectory`.",
    Reason.NEAR_TRIGGER: "The orbit is coming to rest where the condition of an event might still turn. Move the "
    "event's threshold away from the equilibrium.",
    Reason.EVENTS_PILE_UP: "Events fire ever faster, without end. Leave a gap between the thresholds that open and "
    "close, or write the condition in the equations, where it slides.",
}
