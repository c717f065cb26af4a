"""Why species coexist: invasion growth rates in a fluctuating environment, and their terms."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import chosen_seed, one_of, real_number, thread_count, whole_number
from sympatry._wording import counted, some
from sympatry.errors import InputError
from sympatry.models import model_named
from sympatry.persistence.environments import Block, Years, recorded
from sympatry.persistence.kernel import (
    HALVINGS,
    LONGEST,
    Schedule,
    require_affordable,
    seconds_a_year,
)
from sympatry.persistence.landscape import Landscape, landscape_of
from sympatry.persistence.mechanisms.cautions import Troubles
from sympatry.persistence.mechanisms.invasion import Invasions, Trials, invade
from sympatry.persistence.mechanisms.result import Mechanisms
from sympatry.persistence.mechanisms.tables import Draws, growth_tables, pair_table
from sympatry.persistence.pooling import needs_pooling, pooled
from sympatry.runs.progress import Advance, progress
from sympatry.study.design import ALL, Key
from sympatry.study.loading import Inputs, load_inputs
from sympatry.study.reader import Fecundities
from sympatry.study.study import Study
from sympatry.tables import Source

RESIDENTS: dict[str, Callable[[int], Trials]] = {"each": Trials.in_pairs, "all": Trials.among_all}
MISSING: dict[str, Callable[[Landscape], Landscape]] = {
    "skip": lambda land: land,
    "mean": Landscape.with_gaps_filled,
}
# Draws differ by far more than the error of this much simulation.
_RUNS_A_DRAW, _YEARS_A_DRAW = 4, 1000
_SECONDS_A_CALL = 2e-3


def coexistence_mechanisms(
    alpha: Source,
    lambda_: Fecundities,
    traits: Source | None,
    model: str | None = None,
    seed: int | None = None,
    *,
    residents: str = "each",
    weights: Mapping[Any, float] | None = None,
    order: Iterable[Key] | None = None,
    plot: Key | None = None,
    pool_plots: bool | None = None,
    missing: str = "skip",
    runs: int = 32,
    years: int = 4000,
    interval: float = 0.95,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
    threads: int | None = None,
) -> Mechanisms:
    """Finds each species' growth rate when rare, and how much of it each mechanism gives.

    The years or treatments of the tables are the environments. The residents settle in them, and
    the mean log growth of an invader too rare to affect them is split into five terms (Ellner,
    Snyder, Adler & Hooker 2019). A pair coexists when each can invade the other. Each plot is
    analysed by itself. See docs/mechanisms.md.

    Args:
        alpha: The α table: a path or a DataFrame. A `draw` column adds probabilities.
        lambda_: The λ table.
        traits: Germination and seed survival, which may vary by year or treatment.
        model: The population model. By default the λ table's, or else "ricker".
        seed: By default a new one, which is recorded.
        residents: "each" to invade each other species alone, or "all" to invade them together.
        weights: How often each year or treatment comes; those not named never do. By default,
            all equally.
        order: Years or treatments to follow over and over, in place of chance.
        plot: The one plot to analyse. By default, each.
        pool_plots: Average each environment's parameters over its plots. By default, only if no
            plot has more than one environment, as in an experiment with wet and dry plots.
        missing: For a species with no λ in some years: "skip" it, or give it the "mean" of its
            parameters in the others.
        runs: Independent runs, whose scatter gives the standard errors.
        years: The years of each run that are averaged, once the residents have settled.
        interval: The share of posterior draws in a band.
        negate: Reverse the sign of α, for tables in which negative is competition.
        columns: The header of the column that has each role, where it cannot be guessed.
        threads: By default, one for each core. Changes no result.

    Returns:
        The growth rates and their terms (`table`), and the verdict on each pair (`pairs`).

    Raises:
        InputError: The input is not valid, or the work would take over an hour of processor time.

    Examples:
        Two species that differ only in the years in which they germinate:

        >>> import pandas as pd
        >>> import sympatry
        >>> alpha = pd.DataFrame(0.1, index=["a", "b"], columns=["a", "b"])
        >>> seeds = pd.Series({"a": 50, "b": 50})
        >>> traits = pd.DataFrame({"species": list("abab"), "year": [2001, 2001, 2002, 2002]})
        >>> traits = traits.assign(germination=[0.8, 0.2, 0.2, 0.8], survival=0.8)
        >>> found = sympatry.coexistence_mechanisms(alpha, seeds, traits, "beverton-holt", seed=1)
        >>> found.table[["growth", "storage"]].round(2).to_numpy().tolist()
        [[0.36, 0.36], [0.36, 0.36]]
    """
    chosen = Years.checked(weights, order)
    settings: dict[str, Any] = {
        "residents": one_of(residents, "residents", RESIDENTS),
        "missing": one_of(missing, "missing", MISSING),
        "runs": whole_number(runs, "runs", at_least=8, at_most=1000),
        "years": whole_number(years, "years", at_least=100, at_most=10**12),
        "interval": real_number(interval, "interval", above=0, below=1),
        "order": chosen.order,
        "negate": bool(negate),
        "seed": chosen_seed(seed),
    }
    threads = thread_count(threads)
    inputs = load_inputs((alpha, lambda_), traits, model=model, negate=negate, columns=columns)
    if pool_plots is None:
        pool_plots = plot is None and needs_pooling(inputs.study)
    if pool_plots:
        inputs = pooled(inputs, [ALL])
    blocks = chosen.blocks(inputs.study, _chosen_plots(inputs.study, plot))
    settings |= {"model": inputs.study.model, "draws": len(inputs.draws)}
    settings |= {"pool_plots": bool(pool_plots), **recorded(blocks)}
    analyses = list(_analyses(inputs, blocks, settings, threads))
    _require_feasible(analyses)
    troubles = Troubles(settings)
    with progress("Invading", sum(each.units() for each in analyses)) as advance:
        tables = [each.tables(troubles, advance) for each in analyses]
    table, terms, pairs = (pd.concat(each, ignore_index=True) for each in zip(*tables, strict=True))
    return Mechanisms(
        table=table,
        pairs=pairs,
        terms=terms,
        settings=settings,
        inputs=inputs.origins,
        notes=inputs.notes,
        cautions=(*troubles.cautions(table, pairs), *inputs.cautions, *inputs.assumed),
    )


@dataclass(frozen=True)
class _Analysis:
    """That of one plot, which is the only one of its `block`."""

    inputs: Inputs
    block: Block
    species: NDArray[np.intp]
    settings: Mapping[str, Any]
    threads: int

    def kinds(self) -> list[str]:
        """The kinds of invasion to make: pairs are always judged."""
        return list(dict.fromkeys(["each", self.settings["residents"]]))

    def units(self) -> int:
        """Its progress is counted in runs."""
        runs: int = self.settings["runs"] + _RUNS_A_DRAW * len(self.inputs.draws)
        return runs * len(self.species) * len(self.kinds())

    def seconds(self) -> float:
        """Roughly its processor time."""
        n, count, draws = len(self.species), len(self.block.environments), len(self.inputs.draws)
        tried = count if count <= 8 and not self.block.climate.order else 1
        watched = self.settings["runs"] * self.settings["years"]
        watched += draws * _RUNS_A_DRAW * _YEARS_A_DRAW
        linear, total = model_named(self.inputs.study.model).linear, 0.0
        for kind in self.kinds():
            year = seconds_a_year(RESIDENTS[kind](n).sown[0].sum(), linear=linear)
            total += n * watched * tried * (year + 1.2e-9 * (n + 4) * (count + 2))
            total += self.units() * 4 * self.block.first_test * year + draws * _SECONDS_A_CALL
        return total

    def tables(
        self, troubles: Troubles, advance: Advance
    ) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """Its growth rates, terms and pairs. What went wrong is noted in `troubles`."""
        names = [self.inputs.study.species[i] for i in self.species]
        (plot,), done = self.block.plots, {}
        for kind in self.kinds():
            trials, draws = RESIDENTS[kind](len(names)), Draws()
            for number, study in enumerate(self.inputs.draws, 1):
                draws.add(self._invade(study, trials, number, advance))
            done[kind] = trials, self._invade(self.inputs.study, trials, 0, advance), draws
        reported = done[self.settings["residents"]]
        troubles.note(plot, names, self._land(self.inputs.study), *reported[:2])
        table, terms = growth_tables(names, *reported, self.settings["interval"])
        pairs = pair_table(names, *done["each"])
        for frame in (table, terms, pairs) if plot != ALL else ():
            frame.insert(0, "plot", plot)
        return table, terms, pairs

    def _land(self, study: Study) -> Landscape:
        return landscape_of(study, self.block.places).among(self.species)

    def _invade(self, study: Study, trials: Trials, draw: int, advance: Advance) -> Invasions:
        years, period = self.settings["years"], len(self.block.climate.order) or 1
        schedule = Schedule(
            runs=_RUNS_A_DRAW if draw else self.settings["runs"],
            seed=self.settings["seed"] + draw,
            halvings=HALVINGS,
            tested=self.block.first_test,
            longest=LONGEST // 8 if draw else LONGEST,
            watched=-(-(_YEARS_A_DRAW if draw else years) // period) * period,
        )
        land = MISSING[self.settings["missing"]](self._land(study))
        return invade(land, self.block.climate, trials, schedule, self.threads, advance)


def _chosen_plots(study: Study, plot: Key | None) -> list[Key] | None:
    if plot is None:
        return None
    plots = {str(place.plot): place.plot for place in study.places}
    if str(plot) not in plots:
        remedy = (
            "The tables have no plots, or they were pooled."
            if ALL in plots
            else f"Choose from {some(plots, 12)}."
        )
        raise InputError(f"There is no plot {plot!r}. {remedy}")
    return [plots[str(plot)]]


def _analyses(
    inputs: Inputs, blocks: list[Block], settings: Mapping[str, Any], threads: int
) -> Iterator[_Analysis]:
    modelled = inputs.study.modelled()
    for block in blocks:
        for at, plot in enumerate(block.plots):
            places = block.places[:, [at]]
            species = np.flatnonzero(modelled[places[:, 0]].any(axis=0))
            if len(species) > 1:
                alone = replace(block, plots=(plot,), places=places)
                yield _Analysis(inputs, alone, species, settings, threads)


def _require_feasible(analyses: list[_Analysis]) -> None:
    if not analyses:
        raise InputError("An invasion needs two species with a λ in one plot. Check the λ table.")
    draws = len(analyses[0].inputs.draws)
    work = f"Invading {counted(len(analyses), 'plot')}" + f" in {draws:,} draws" * bool(draws)
    remedy = "Choose one plot (--plot), or use fewer years, runs, species or draws."
    require_affordable(sum(each.seconds() for each in analyses), work, remedy)
