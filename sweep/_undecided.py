"""Why some of a sweep's outcomes are undecided."""

from collections import Counter

from sweep._engine import Engine
from sweep._outcomes.analysis import DEFAULT_STEPS
from sweep._outcomes.labels import ADVICE, Outcome, Reason
from sweep._spec import load_stored
from sweep._store.reading import Results
from sweep._store.spread import spread_points

SAMPLE_SIZE = 32
_DECIDED_NOW = "This release decides such points. Run the sweep again, with --overwrite."


def advice(reason: str) -> str:
    return ADVICE.get(Reason[reason.upper()], _DECIDED_NOW) if reason.upper() in Reason.__members__ else ""


def sampled_reasons(results: Results) -> dict[str, int]:
    """The reasons of a few undecided points from all over the sweep, which are followed again to find out."""
    tables = results.tables()
    steps = min(tables["solver"].get("outcome_steps", DEFAULT_STEPS), DEFAULT_STEPS)  # So that this takes a moment.
    spec = load_stored(
        tables, solver={"outcome_steps": steps}, output={"variables": ["undecided_reason"], "times": None}
    )
    swept, count = spread_points(results, results["outcome"] == Outcome.UNDECIDED.value, spec.swept, SAMPLE_SIZE)
    reasons = Engine(spec).compute(swept, count)["undecided_reason"]
    return {Reason(reason).name.lower(): count for reason, count in Counter(reasons.tolist()).most_common()}
