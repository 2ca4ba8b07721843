"""How the integration of a point ended. The numbers are stored, so they never change."""

NOT_COMPUTED, OK, MAX_STEPS, STEP_TOO_SMALL, NOT_FINITE, TOO_MANY_EVENTS, STEP_TOO_LARGE = range(7)
MEANINGS = ("not_computed", "ok", "max_steps", "step_too_small", "not_finite", "too_many_events", "step_too_large")
