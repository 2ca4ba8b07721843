"""The rows of a point's clock, which are also the first rows of the integrator's working memory."""

RESOLUTION = 2.0**-48  # Times closer than this, relatively, are the same time: 16 ulps.
MOMENT = 4 * RESOLUTION  # Of |t| and the run's length: break points and events this close together are one.
SMALLEST = 1e-290  # Of a tolerance.

# The clock: what a point needs, besides its state, to carry on later.
(
    T,
    H,  # the next step size; 0 asks for an estimate
    END,
    STEPS_LEFT,
    STATUS,
    LAST_ERROR,  # log2 of the squared error of the last attempt
    TICKS,  # whole fixed steps taken, or steps along a series refused
    RTOL,
    TROUGH,  # how the point follows its smallest states, as listed below
    SAVED,  # output times passed
    OUTPUT_ORIGIN,
    OUTPUT_UNIT,  # the point's output times are the given ones in this unit, counted from that origin
    CROSSED,  # maxima of the watched quantity passed
    WATCH_FROM,  # the time before which they do not count
    CLOCK_ROWS,
) = range(15)
BARE_CLOCK_ROWS = SAVED  # Those that a kernel needs if it never looks between steps.

# Rows of each lane after its clock, and then settings that are the same in every lane.
(
    OWNER,  # the column of the point in this lane, or -1
    FRESH,  # above 0 if the slope and constants must be computed before the next step
    STOP,  # the next break point, or the end
    NEXT_TIME,  # the next output time
    STEP_FROM,
    STEP_SIZE,  # of the step that the dense polynomial covers
    DT,
    ORIGIN,  # the time that fixed steps count from
    SPAN,  # the length of the run, as a scale for times
    SENSE,  # 1 to track maxima, -1 minima, 0 neither
    CROSSING_LIMIT,  # stop after this many maxima of the watched quantity; 0 to watch nothing
    FIXED_ROWS,
) = range(CLOCK_ROWS, CLOCK_ROWS + 12)

NO_TROUGH, RELATIVE, LOGARITHMIC = range(3)  # In `TROUGH`; see `troughs`.
NOT_A_NUMBER = 1024.0  # In `LAST_ERROR`: what `rough_log2` makes of an error that is infinite or NaN.
OVERSHOT = 2048.0  # In `LAST_ERROR`, after a fixed step that was too long.
ARRIVED = 2.0  # In `FRESH`, for a lane that has reached a stop. A new point has 1.
