"""Reruns the examples of four papers, draws their maps, tries their claims, and writes the verdicts into a page."""

import argparse
import math
import multiprocessing
import re
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

from paper_claims import figures, page
from paper_claims.studies import STUDIES
from paper_claims.surveys import survey
from paper_claims.trials import try_claim

ROOT = Path(__file__).resolve().parents[1]
MANUAL = ROOT / "docs" / "papers.md"
RECORD = ROOT / "scripts" / "paper_claims" / "results.md"
LARGEST_MAP_SIDE = 200
# Curves are continued, so the grid only has to seed them.
LARGEST_BIFURCATION_SIDE = 40


def examine(key: str, points: int, seed: int, folder: Path, pool: Executor) -> tuple[str, str]:
    """Draws one paper's figures into the folder, and returns its sections of the manual and of the full record."""

    def file(name: str) -> Path:
        return folder / f"{key}-{re.sub(r'[^a-z0-9.]+', '-', name.lower())}.png"

    study = STUDIES[key]
    drawings, surveys = [], []
    for chart in study.maps:
        continued = chart.kind == "bifurcation"
        side = min(math.isqrt(points), LARGEST_BIFURCATION_SIDE if continued else LARGEST_MAP_SIDE)
        drawings.append(pool.submit(figures.draw, chart, side, file(chart.name)))
        if continued:
            surveys.append(pool.submit(survey, chart, side))
    reruns = [figures.rerun(example, file(example.name)) for example in study.examples]
    verdicts = []
    for claim in study.claims:
        verdicts.append(try_claim(claim, points, seed))
        print(f"{study.authors}, {claim.place} ({claim.statement}): {page.wording(verdicts[-1])}", flush=True)
    for drawing in drawings:
        drawing.result()
    return page.summary(study, verdicts), page.section(study, reruns, verdicts, [each.result() for each in surveys])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000, help="for each claim; at least 100")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=STUDIES, help="examine one paper")
    parser.add_argument("--output", type=Path, default=ROOT / "papers-output", help="the folder for the results")
    options = parser.parse_args()
    if options.points < 100 or options.seed < 0:
        parser.error("--points must be at least 100, and --seed at least 0")

    options.output.mkdir(parents=True, exist_ok=True)
    keys = [options.only] if options.only else list(STUDIES)
    # Continuation uses one core, so maps go to other processes. Forking is unsafe beside the engine's threads.
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        sections = [examine(key, options.points, options.seed, options.output, pool) for key in keys]
    summaries, details = zip(*sections, strict=True)
    # The manual describes the standard run, so any other leaves it alone.
    standard = all(getattr(options, name) == parser.get_default(name) for name in ("points", "seed", "only"))
    if standard:
        introduction = MANUAL.read_text(encoding="utf-8").partition(page.MARKER)[0]
        MANUAL.write_text("\n\n".join([introduction + page.MARKER, *summaries]) + "\n", encoding="utf-8")
    target = RECORD if standard else options.output / "papers.md"
    target.write_text("\n\n".join([page.PREFACE, *details]) + "\n", encoding="utf-8")
    print(f"The verdicts are in {target}, and the figures in {options.output}")


if __name__ == "__main__":
    main()
