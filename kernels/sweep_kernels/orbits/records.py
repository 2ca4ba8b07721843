"""What the kernel knows of the model, of each orbit, and of the equilibria that an orbit may end at.

A *leg* is one call of the integrator. It ends at a *return*, which is a maximum of the watched state, or else at a
limit on its time or its steps. A *turn* lasts from one return to the next. Vectors have an entry for each state.
"""

from sweep_kernels.simd.formulas import formula
from sweep_kernels.simd.points import Column, Point, column_at

# What has become of an orbit. The kernel lets go of all but the first two.
(
    NEW,  # Nothing is known of its turns.
    FOLLOWING,
    AT_REST,  # It ends at the equilibrium `Orbit.branch`.
    NEAR_CYCLE,  # Its last turn nearly closed, so that shooting may find a cycle.
    PAUSED,  # It is due for the tests that the kernel does not make.
    STUCK,  # The integrator could not go on.
    IRREGULAR,  # Its turns follow no trend, or it has used up its share of the steps.
) = range(7)
SERIES, EXPLICIT, IMPLICIT, METHODS = range(4)

COARSE = 1e-4  # The loosest tolerance. It still tells a turn that shrinks by a few per cent from one that does not.
FINEST = 1e-10  # Below this, rounding decides the error of a turn.
DEEP = 30.0  # e-folds below its unit, at which a state no longer disturbs the others
EMPTY_DEPTH = 5e14  # A logarithm this deep stands for zero.
DEEPENING = 3e-6  # Relative. A deep state that falls by more between two returns is dying out.
HORIZON = 8.0  # A leg lasts at most this many times as long as all before it, so that logarithms keep their digits.
MOST_GROWTH = 70.0  # e-folds of a whole population in a leg, so that its rates stay within the range of floats.
RECURRENT = 0.05  # How near, relatively, an orbit must come to a cycle for that to be worth looking for.


class Model(Point):
    """What all the orbits share."""

    n: int
    branches: int  # The most equilibria that a point has.
    span: float  # The length of the spec's own run, as a scale for times.
    strict: float  # The tolerance on which a label can rest, whatever is near.
    most_steps: float
    chooses_method: bool  # Whether implicit steps are cheap and safe enough to be the default.
    has_spirals: bool  # Whether the rates are smooth, and the watched coordinate is a logarithm.
    watchable: Column
    infected: Column


class Orbit(Point):
    # The model's own program fills these six after each leg, in this order.
    u: Column  # The coordinates, moved back onto any conserved totals.
    x: Column  # The states that they stand for.
    rates: Column  # Of the coordinates.
    scale: Column  # The change in each coordinate that counts as 1.
    depth: Column  # The e-folds by which a logged state is below its unit.
    growth: float  # The rate of a whole population that has grown far, or 0.

    # These are given, and do not change.
    start: Column  # The coordinates at which it was taken up.
    frozen: Column  # Whether each state stays at zero.
    floor: Column  # Absolute tolerances, over the relative one.
    origin: float  # The time at which each leg begins. The equations do not use it, and a small one resolves more.
    fastest: float  # The fastest rate of decay at any equilibrium.
    has_rivals: bool  # Whether a saddle or a second attractor may be near.
    may_arrive: bool  # Whether the kernel's own tests can bring it to rest.

    fate: int
    branch: int
    elapsed: float
    steps: float
    looks: int  # Turns that were judged, and legs that ended with no return.
    towards_pause: float  # It pauses when this reaches 1.

    # The next leg.
    method: int
    on_series: bool  # Whether explicit steps are those of a series.
    implicit: bool
    tolerance: float  # The error that a turn may have.
    loosest: float
    leg_steps: float
    watched: int  # Or -1, to look for no return.

    # The last turn.
    turning: bool
    begin: Column  # The coordinates at its first return.
    begin_depth: Column
    period: float  # Or 0.
    since_return: float
    unjudged: int  # Returns that must pass before a turn is judged.
    swing: float  # Of the watched coordinate, relative to its scale.
    spiral_size: float  # Of the first of a run of turns that shrank as a linear spiral does, or 0.
    retry_below: float  # The change in a turn below which a cycle is worth looking for again.
    irregularity: float  # Irregular turns of late.
    irregular_turns: int  # Irregular turns in all.

    # The trend of the turns, for `extrapolation`.
    has_trend: bool
    last_begin: Column
    last_end: Column
    contraction: float  # 1 less the multiplier along the path of the returns.
    skipped: float  # The turns of a skip that no turn has yet confirmed.
    most_skipped: float


class Equilibrium(Point):
    """Its vectors are NaN if the point has no such equilibrium."""

    is_stable: bool
    is_trap: bool  # Whether it is unstable, but long implicit steps could come to rest on it.
    x: Column
    u: Column
    unit: Column  # What a distance from it is relative to.
    reach: Column  # An orbit has arrived once each state is this near.
    real: Column  # Its eigenvalues.
    imaginary: Column


class Turn(Point):
    """Room for the turn that is being judged. Its vectors are weighted, and have no part along the flow."""

    weights: Column  # These make changes relative, and are 0 for the states to ignore.
    flow: Column  # The unit vector along the orbit.
    now: Column  # What this turn changed.
    before: Column  # What the last turn of the trend changed.
    moved: Column  # From the start of that turn to the start of this one.
    noise: float  # The error of the turn.
    change: float  # The length of `now`.
    contraction: float  # As in `Orbit`, or NaN.
    bend: float  # What the contraction leaves unexplained.
    is_regular: bool  # Whether it continues the trend.
    is_mispredicted: bool  # Whether it shows that the skip before it went too far.


@formula
def model_at(start: Column, n: int) -> Model:
    return Model.at(start, n)


@formula
def turn_at(start: Column, n: int) -> Turn:
    return Turn.at(start, n)


@formula
def orbit_at(start: Column, n: int) -> Orbit:
    return Orbit.at(start, n)


@formula
def equilibrium_of(orbit: Orbit, n: int, branch: int) -> Equilibrium:
    """A point's equilibria follow its orbit in the table."""
    return Equilibrium.at(column_at(orbit, 0, 0) + (Orbit.rows(n) + Equilibrium.rows(n) * branch), n)
