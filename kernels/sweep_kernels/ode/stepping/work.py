"""What the integrator's Numba code works on: one record of a variant's sizes, coefficients and vectors.

Sizes and switches are constants once the kernel is linked, so `if work.dense:` costs nothing. Of the vectors, those
that `Variant.rows` lists last from step to step. The others are room for one step, and become registers if they can.
"""

from __future__ import annotations

import math
from itertools import accumulate

from sweep_kernels.expressions.graph import ZERO, symbols_in
from sweep_kernels.ode import rows
from sweep_kernels.ode.symbolic.events import PILED_UP
from sweep_kernels.ode.tableaus import METHODS, Explicit, Rosenbrock, Taylor
from sweep_kernels.ode.taylor.coefficients import CHAINS, Coefficients
from sweep_kernels.ode.variant import SET_ASIDE, Variant
from sweep_kernels.simd.control_flow import UNROLLED_ROWS, rolled, rolled_if_long
from sweep_kernels.simd.cpu import register_file
from sweep_kernels.simd.indexing import Indices, Weights, indices, integers, numbers, weights
from sweep_kernels.simd.lanes import Lane
from sweep_kernels.simd.memory import Integers, Matrix, Numbers, Rows, local_rows, matrix
from sweep_kernels.simd.records import Record

from .equations import GUARDS, OBSERVED, Equations, expressions

EXPLICIT, ROSENBROCK, TAYLOR = range(3)
MOST_IN_REGISTERS = 12  # Rows of slopes. More are better left in memory.
LARGEST_UNROLLED_MATRIX = 4
MOST_UNROLLED_SPARSE = 600  # Entries and products of the factors. As loops, small systems took 25% longer.
MOST_DETOUR_STEPS = 1e6
MOST_UNROLLED_MEMBERS = 64  # Of all the groups.


def _local_matrix(count: int, columns: int) -> Matrix:
    return matrix(local_rows(count * columns), columns)


class Method(Record):
    """A tableau, indexed as in the textbook but from 0. What a family does not have is empty."""

    family: int
    order: int
    aim: float
    log_aim: float  # to the base 2
    stages: int  # that a step evaluates; the slope at its end follows them
    dense_stages: int  # those, the slope at the end, and the stages that only dense output needs
    a: Weights
    c: Numbers
    error: Numbers
    rough: Numbers
    has_rough: bool
    few_weights: bool  # whether each stage uses only one slope
    dense: Weights
    gamma: float
    coupling: Weights
    d: Numbers

    @classmethod
    def of(cls, method: Explicit | Rosenbrock | Taylor) -> Method:
        explicit = isinstance(method, Explicit)
        first = [()] * explicit  # An explicit tableau leaves out the first stage, which is the slope at the start.
        a, c = [*first, *getattr(method, "a", ())], [*[0.0] * explicit, *getattr(method, "c", ())]
        stages, count = getattr(method, "stages", len(a)), len(a)
        return cls(
            family={Explicit: EXPLICIT, Rosenbrock: ROSENBROCK, Taylor: TAYLOR}[type(method)],
            order=method.order,
            aim=method.aim,
            log_aim=math.log2(method.aim),
            stages=stages,
            dense_stages=count,
            a=weights(a, count),
            c=numbers(c),
            has_rough=bool(getattr(method, "rough", ())),
            few_weights=explicit and all(sum(map(bool, row)) == 1 for row in a[1:stages]),
            gamma=getattr(method, "gamma", 1.0),
            **{name: weights([getattr(method, name, ())], count)[0] for name in ("error", "rough", "d")},
            **{name: weights(getattr(method, name, ()), count) for name in ("dense", "coupling")},
        )


class Implicit(Record):
    """The linear systems of a Rosenbrock step, laid out by `Linearisation`, and its stages."""

    size: int
    entries: Rows
    by_time: Rows
    own_entries: Integers  # of each state, on the diagonal
    sparse: bool
    unknowns: int
    further: int  # unknowns after the states, which keep a large matrix sparse
    dense: Matrix  # the same entries, if they are not sparse
    pivots: Rows
    order: Integers  # these five as in `sparse_lu`
    starts: Integers
    columns: Integers
    diagonal: Integers
    row: Rows
    damped: Rows
    u: Matrix

    @classmethod
    def of(cls, variant: Variant, memory: Rows) -> Implicit:
        n, method = len(variant.system.states), METHODS[variant.method]
        used = variant.system.linearisation if isinstance(method, Rosenbrock) else None
        elimination, entries = used.elimination if used else None, memory + variant.rows["matrix"]
        order, starts, columns, diagonal = elimination.layout if elimination else ((), (), (), ())
        unknowns, is_small = len(order) or n, n <= LARGEST_UNROLLED_MATRIX
        if elimination:
            is_small = elimination.size + elimination.products <= MOST_UNROLLED_SPARSE
        return cls(
            size=rolled_if_long(used.size if used else 0, LARGEST_UNROLLED_MATRIX * (LARGEST_UNROLLED_MATRIX + 1)),
            entries=entries,
            by_time=entries + (used.by_time if used else 0),
            own_entries=integers(used.diagonal if used else ()),
            sparse=elimination,
            unknowns=unknowns if is_small else rolled(unknowns),
            further=rolled_if_long(unknowns - n),
            dense=matrix(entries, n),
            pivots=local_rows(n if used else 0),
            order=integers(order),
            starts=integers(starts),
            columns=integers(columns),
            diagonal=integers(diagonal),
            row=local_rows(len(order)),
            damped=local_rows(unknowns if used else 0),
            u=_local_matrix(len(method.a) if isinstance(method, Rosenbrock) else 0, unknowns),
        )


class Batches(Record):
    """Some states in `count` batches of one `size`. The last is repeated to fill them."""

    count: int
    size: int
    states: Integers
    level: Rows  # for one batch
    rise: Rows

    @classmethod
    def of(cls, states: list[int], most: int) -> Batches:
        count = -(-len(states) // most)
        size = -(-len(states) // max(count, 1))
        filled = integers(states + states[-1:] * (count * size - len(states)))
        count = rolled_if_long(count, UNROLLED_ROWS // max(size, 1) + 1)
        return cls(count=count, size=size, states=filled, level=local_rows(size), rise=local_rows(size))


class Series(Record):
    """A Taylor step, which is a polynomial in theta: the time since its start, over a unit."""

    terms: Matrix  # by power, from the first, and then by state
    weights: Rows  # about the reciprocal of each state's tolerance
    nonlinear: Indices  # the states whose rates are
    nonlinear_batches: Batches
    linear_batches: Batches
    factorials: Numbers
    log_aimed_squares: float  # log2 of the sum of the last term's weighed squares that a step aims for
    mode_factor: float  # p!/p^p, where p is the order
    scales: Matrix  # for each power: theta to it, and that term of the fast mode
    theta: Lane  # at the end of the step
    mode_rate: Lane  # of the fast mode that was taken out, or 0
    mode_share: Lane  # its size, over that of the last term

    @classmethod
    def of(cls, variant: Variant, memory: Rows) -> Series:
        n, used = len(variant.system.states), isinstance(METHODS[variant.method], Taylor)
        nonlinear = variant.system.recurrence.nonlinear if used else []
        order = variant.degree * used
        own, chains = memory + variant.rows["series"], max(CHAINS * register_file()[1] // variant.width, 1)
        return cls(
            terms=_local_matrix(order, Coefficients(variant.system.recurrence, order).stride if used else 0),
            weights=local_rows(n * used),
            nonlinear=indices(nonlinear),
            nonlinear_batches=Batches.of(list(nonlinear), max(chains // 2, 1)),
            linear_batches=Batches.of(sorted({*range(n * used)} - {*nonlinear}), chains),
            factorials=numbers([math.factorial(k) for k in range(order + 1)]),
            log_aimed_squares=math.log2(METHODS[variant.method].aim ** 2 * n),
            mode_factor=math.factorial(order) / order**order,
            scales=_local_matrix(order, 2),
            theta=own,
            mode_rate=own + 1,
            mode_share=own + 2,
        )


class Readings(Record):
    """A list of expressions other than the rates, and what is known of them within a step."""

    which: int  # for `equations.read`
    present: bool
    count: int
    used: Indices  # the states that they depend on
    state: Rows
    values: Rows
    at_start: Rows
    from_start: Rows  # where their tangents at the start lead by the middle of the step
    at_end: Rows
    from_end: Rows
    best: Rows  # the highest values so far, of the readings or of their negatives
    theta: Rows  # the share of the step at which each is
    reach: Rows  # how high each may get
    heights: Rows  # three, for a parabola
    low: Rows  # their values at the ends of a bracket
    high: Rows

    @classmethod
    def of(cls, variant: Variant, which: int) -> Readings:
        states, nodes = variant.system.states, expressions(variant.system, which)
        used = set(symbols_in(nodes))
        vectors = "values", "at_start", "from_start", "at_end", "from_end", "best", "theta", "reach", "low", "high"
        return cls(
            which=which,
            present=nodes,
            count=rolled_if_long(len(nodes)),
            used=indices([i for i, state in enumerate(states) if state in used]),
            state=local_rows(len(states) if nodes else 0),
            heights=local_rows(3),
            **{name: local_rows(len(nodes)) for name in vectors},
        )


class Events(Record):
    """Each vector has a row for each event."""

    present: bool
    count: int
    dated: Integers  # whether each has its times listed
    counts: Rows
    first: Rows
    latest: Rows
    held: Rows  # whether its condition held when it was last looked at
    truths: Rows
    waiting: Rows  # how many of its times have come and not yet fired
    piled_up: Lane  # the number, from 1, of an event that fires without end; else 0

    @classmethod
    def of(cls, variant: Variant, memory: Rows) -> Events:
        system, inputs = variant.system, memory + variant.rows["parameters"]
        kept = {name: getattr(system.schedule, name) for name in ("counts", "first", "latest", "held")}
        kept["piled_up"] = [PILED_UP]
        return cls(
            present=system.events,
            count=rolled_if_long(len(system.events), 1),
            dated=integers([bool(event.at) for event in system.events]),
            truths=local_rows(len(system.events)),
            waiting=local_rows(len(system.events)),
            **{name: inputs + (system.inputs.index(each[0]) if system.events else 0) for name, each in kept.items()},
        )


class Detour(Record):
    """What a lane has put aside, to carry on from once its detour is over."""

    most_steps: float
    purpose: Lane
    t: Lane
    h: Lane
    stop: Lane
    steps_left: Lane
    last_error: Lane
    y: Rows
    slope: Rows

    @classmethod
    def of(cls, variant: Variant, memory: Rows) -> Detour:
        start = memory + variant.rows["detour"]
        lanes = {name: start + row for row, name in enumerate(("purpose", *SET_ASIDE))}
        y = start + len(lanes)
        return cls(most_steps=MOST_DETOUR_STEPS, y=y, slope=y + len(variant.system.states), **lanes)


class Work(Record):
    f: Equations
    method: Method
    implicit: Implicit
    series: Series
    guards: Readings
    observed: Readings
    events: Events
    detour: Detour

    n: int  # states
    populations: int  # the first states, which go below zero only if the rates drive them there
    outputs: int  # of `equations.rates`
    followed: int  # states and observed values
    inputs: int
    constant_count: int
    degree: int  # of the dense output
    logarithms: Indices
    recovering: Indices  # these four as in `troughs.Watch`
    limits: Numbers
    depths: Numbers
    growing: Integers
    held: Indices
    kept: Indices  # the followed quantities that are stored at output times
    group_count: int
    group_starts: Integers  # in `group_members`
    group_members: Integers

    fixed: bool
    dense: bool
    watches: bool
    detours: bool
    restarts: bool
    compressed: bool  # whether the states are those of `compression`
    switches: bool  # whether the rates have kinks or jumps that no guard locates
    stored_apart: bool  # whether observed values have a second form, for break points
    spilled: bool  # whether the stages are too many for registers

    memory: Rows  # from its first row, of which `rows` explains the fixed ones
    t: Lane
    h: Lane
    end: Lane
    steps_left: Lane
    status: Lane
    last_error: Lane
    ticks: Lane
    rtol: Lane
    trough: Lane
    saved: Lane
    output_origin: Lane
    output_unit: Lane
    crossed: Lane
    watch_from: Lane
    owner: Lane
    fresh: Lane
    stop: Lane
    next_time: Lane
    step_from: Lane
    step_size: Lane
    dt: Lane
    origin: Lane
    span: Lane
    sense: Lane
    crossing_limit: Lane
    segment: Lane  # a time within the present segment

    y: Rows
    slope: Rows
    floor: Rows  # the absolute tolerances
    constants: Rows
    parameters: Rows
    observed_now: Rows
    peak: Rows  # times `sense`
    peak_time: Rows
    watched: Rows  # the weights of the watched quantity
    between: Rows
    polynomial: Matrix  # the dense output, by power and then by state

    k: Matrix  # the slopes of the stages, each followed by its side of the switches
    scaled: Rows
    stage: Rows
    increment: Rows
    y_new: Rows
    slope_new: Rows
    tolerance: Rows
    lifted: Rows
    lifted_slope: Rows
    y_ahead: Rows  # these two for a run of fixed steps
    slope_ahead: Rows
    excess: Rows
    curve: Matrix  # one polynomial, and its first two derivatives
    probe: Rows  # these four for rare paths, whose loops would keep the others out of registers
    probe_slope: Rows
    probe_tolerance: Rows
    defect: Rows
    new_constants: Rows

    @classmethod
    def laid_out(cls, variant: Variant, memory: Rows) -> Work:
        system, method, at = variant.system, METHODS[variant.method], variant.rows
        n, outputs = len(system.states), len(variant.outputs)
        groups = [group for group in system.groups if len(group) > 1]
        members = [i for group in groups for i in group]
        spilled = getattr(method, "stages", 0) * n > MOST_IN_REGISTERS
        slopes = memory + at["stages"] if spilled else local_rows(at["scaled"] - at["stages"])
        states = "stage", "increment", "y_new", "tolerance", "lifted", "y_ahead", "excess"
        fields = cls.fields()
        clock = [name for name, kind in fields.items() if kind is Lane and hasattr(rows, name.upper())]
        return cls(
            f=Equations(memory),
            method=Method.of(method),
            implicit=Implicit.of(variant, memory),
            series=Series.of(variant, memory),
            guards=Readings.of(variant, GUARDS),
            observed=Readings.of(variant, OBSERVED),
            events=Events.of(variant, memory),
            detour=Detour.of(variant, memory),
            n=rolled_if_long(n),
            populations=rolled_if_long(system.populations),
            outputs=rolled_if_long(outputs, 3 * n if n <= UNROLLED_ROWS else 0),
            followed=rolled_if_long(system.followed),
            inputs=rolled_if_long(len(system.inputs)),
            constant_count=rolled_if_long(len(variant.constants), 2 * UNROLLED_ROWS),
            degree=variant.degree,
            logarithms=indices(system.logarithms),
            recovering=indices([watch.state for watch in system.recovering]),
            limits=numbers([watch.limit for watch in system.recovering]),
            depths=numbers([watch.depth for watch in system.recovering]),
            growing=integers([watch.growing for watch in system.recovering]),
            held=indices(system.held),
            compressed=system.is_compressed,
            kept=indices(system.kept),
            group_count=len(groups) if len(members) <= MOST_UNROLLED_MEMBERS else rolled(len(groups)),
            group_starts=integers([0, *accumulate(map(len, groups))]),
            group_members=integers(members),
            **{name: getattr(variant, name) for name in ("fixed", "dense", "watches", "detours")},
            restarts=system.restarts,
            switches=system.side is not ZERO,
            stored_apart=system.stored,
            spilled=spilled,
            memory=memory,
            **{name: memory + getattr(rows, name.upper()) for name in clock},
            **{
                name: memory + at[name]
                for name in at
                if name in fields and fields[name] in (Rows, Lane) and name != "scaled"
            },
            observed_now=memory + (at["parameters"] + len(system.inputs) - len(system.observed)),
            polynomial=matrix(memory + at["polynomial"], n),
            k=matrix(slopes, n + 1),
            scaled=memory + at["scaled"] if spilled else local_rows(len(variant.scaled)),
            **{name: local_rows(n) for name in (*states, "probe", "probe_tolerance", "defect")},
            **{name: local_rows(outputs) for name in ("slope_new", "slope_ahead", "lifted_slope", "probe_slope")},
            curve=_local_matrix(3, variant.degree + 1),
            new_constants=local_rows(len(variant.constants) + 1),
        )
