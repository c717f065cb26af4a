"""Runs the sciences' examples for the demo, in a few processes: drawing holds Python's lock.

Every `example.py` in the package is one job. Its `example(inputs)` writes simulated files into the
folder `inputs`, and gives its results by the names of their commands.
"""

from concurrent.futures import FIRST_COMPLETED, Executor, wait
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from sympatry.runs.processes import process_pool
from sympatry.runs.progress import progress

INPUTS = "inputs"

# The examples that read files which another writes.
_AFTER = {"coexistence": "fecundity"}
_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class Card:
    """What the front page says of one result."""

    command: str
    title: str
    findings: list[str]
    inputs: list[str]
    seed: int | None
    picture: Path | None


def jobs() -> list[str]:
    """The packages that have an example. Those that others wait for come first."""
    found = [".".join(p.parent.relative_to(_PACKAGE).parts) for p in _PACKAGE.rglob("example.py")]
    return sorted(found, key=lambda job: (job not in _AFTER.values(), job))


def _work(job: str, folder: Path, report: bool) -> list[Card]:
    """Runs one example, and writes each of its results to a subfolder."""
    from sympatry.results.cautions import SIMULATED
    from sympatry.results.storage import FIGURES, write

    cards = []
    for name, found in import_module(f"sympatry.{job}.example").example(folder / INPUTS).items():
        result = replace(found, notes=(SIMULATED, *found.notes))
        write(result, folder / name, report=report)
        picture = None
        if report:
            from sympatry.results.drawing.report import main_picture

            picture = main_picture(result, folder / name / FIGURES)
        inputs = [origin["name"] for origin in result.inputs.values()]
        seed = result.settings.get("seed")
        cards.append(Card(name, result.title, result.findings()[:2], inputs, seed, picture))
    return cards


def _share(pool: Executor, folder: Path, report: bool) -> list[Card]:
    every, cards = jobs(), []
    running = {pool.submit(_work, job, folder, report): job for job in every if job not in _AFTER}
    with progress("Demo", len(every)) as advance:
        while running:
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                cards += future.result()
                finished = running.pop(future)
                freed = [job for job in every if _AFTER.get(job) == finished]
                running |= {pool.submit(_work, job, folder, report): job for job in freed}
                advance(1)
    return cards


def run_examples(folder: Path, *, report: bool = True) -> dict[str, Card]:
    """Fills an empty folder with every example's inputs and results, and gives their cards."""
    from sympatry._checks import thread_count

    (folder / INPUTS).mkdir()
    with process_pool(min(thread_count(None), len(jobs()))) as pool:
        return {card.command: card for card in _share(pool, folder, report)}
