"""`frequency_dependence`: from tables of counts to the pattern and its test."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from sympatry._checks import Floats, one_of, whole_number
from sympatry._core import frequency as core
from sympatry.errors import InputError
from sympatry.frequency.dependence_result import FrequencyDependence, cautions_on
from sympatry.frequency.estimate import CommunityEstimate, Unreadable, tabulate
from sympatry.frequency.inference import FDR_METHODS
from sympatry.frequency.null import (
    MOST_SHUFFLES,
    ShuffleDesign,
    began_in_format_1,
    beside_outdated,
    null_patterns,
)
from sympatry.frequency.reading import Reading, choices_of, name_of, read_series
from sympatry.frequency.series import Censuses, remarks
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Executor, Machine
from sympatry.study.abundances import Choices
from sympatry.tables import SOURCE_TYPES, Source


def frequency_dependence(
    table: Source | Iterable[Source] | Mapping[str, Source],
    shuffles: int = 5000,
    seed: int | None = None,
    published: bool = False,
    threads: int | None = None,
    *,
    log_frequency: bool = False,
    within_sites: bool = False,
    fdr: str | None = None,
    columns: Mapping[str, str] | None = None,
    species: Iterable[str] | None = None,
    exclude: Iterable[str] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> FrequencyDependence:
    """Tests whether rare species limit themselves more strongly than common ones.

    Each species' growth, log(N[t+1]/N[t]), is regressed on its frequency, N[t]/ΣN[t], for an
    intercept a and a slope b. It is persistent if b < 0 and its equilibrium f = −a/b lies in
    (0, 1]. The pattern is cov(log f, log −b) over the persistent species. Noise alone makes that
    negative, so it is compared with the patterns of tables in which each species' counts are
    shuffled among the rows (Yenni, Adler & Ernest).

    Args:
        table: A path or DataFrame, wide (a column for each species) or long (year, species,
            count), with or without sites. Or several: a list, or a mapping from names to tables.
            In a batch, a table that cannot be read is reported and the others are still analysed.
            Each treatment is a community of its own, so a table of several is a batch too.
        shuffles: How many null tables to draw. With 0 the pattern is estimated but not tested.
        seed: Fixes the shuffles. By default a new one, recorded in `settings`.
        published: Follow the authors: pair each row with the next row of the file unless it is of
            the last year, skip species whose growth rates sum to exactly 0, shuffle unsurveyed
            years as zeros, and take p as the count of lower null patterns over all shuffles.
        threads: How many to use; by default every core, or one for each piece on an executor.
        log_frequency: Regress on log frequency, so that f = exp(−a/b).
        within_sites: Shuffle counts only among the rows of their own site.
        fdr: "bh" (Benjamini–Hochberg), "storey" or "none", for the q-values across communities.
            By default "bh", or "storey" with `published`.
        columns: Headers by role: year, site, block, plot, total, species, count, blank and ignore;
            and treatment and community, which split one table into separate communities.
        species: The only species to analyse. Frequencies are shares of their total.
        exclude: Species, or columns of a wide table, to leave out.
        executor: A `concurrent.futures` executor or a Dask client to run the shuffles on.
        checkpoint: A folder in which to keep finished shuffles, and from which to resume.

    Returns:
        The pattern, its p-value and null, and a table each of communities and species. With too
        little data the pattern is NaN, and `communities` gives the reason.

    Raises:
        InputError: An option is out of range, or no table could be read.

    Examples:
        >>> import numpy as np, pandas as pd, sympatry
        >>> simulated = np.random.default_rng(1).poisson([4, 12, 40, 110], (20, 4))
        >>> counts = pd.DataFrame(simulated, columns=list("abcd")).assign(year=range(2001, 2021))
        >>> result = sympatry.frequency_dependence(counts, shuffles=199, seed=1)
        >>> result.pattern < 0 and result.p_value > 0.05  # noise alone makes it negative
        True
    """
    shuffles = whole_number(shuffles, "shuffles", at_most=MOST_SHUFFLES)
    fdr = ("storey" if published else "bh") if fdr is None else one_of(fdr, "fdr", FDR_METHODS)
    machine = Machine.checked(threads, executor, checkpoint)
    choices = choices_of(columns, species, exclude)
    sources = _named(table)
    method = {
        "published": bool(published),
        "log_frequency": bool(log_frequency),
        "within_sites": bool(within_sites),
    }
    batch = _Batch(sources, choices, method)
    named = not _is_one(table) or "community" in choices.columns

    seed = resumed_seed(seed, checkpoint)
    null = batch.shuffle(shuffles, seed, machine)
    tables = tabulate(batch.estimates, null, published=published, fdr=fdr)
    lost, doubts = cautions_on(tables["communities"], tables["species"], shuffles)
    return FrequencyDependence(
        **tables,
        null=null if named or len(null) > 1 else null[0],
        settings={"shuffles": shuffles, "seed": seed, **method, "fdr": fdr, **choices.settings()},
        inputs={name if named else "table": origin for name, origin in batch.origins.items()},
        notes=tuple(batch.notes),
        cautions=(*lost, *batch.cautions, *doubts),
    )


class _Batch:
    """The communities of some tables, each with its estimate."""

    def __init__(
        self, sources: Mapping[str, Source], choices: Choices, method: Mapping[str, bool]
    ) -> None:
        self.method = method
        self.estimates: list[CommunityEstimate | Unreadable] = []
        self.origins: dict[str, dict[str, str]] = {}
        self.notes: list[str] = []
        self.cautions: list[str] = []
        self._as_read: list[Censuses | None] = []
        prefixed = len(sources) > 1 and "community" in choices.columns
        for name, source in sources.items():
            try:
                self._add(name, read_series(source, choices, name), prefixed)
            except InputError as error:
                if len(sources) == 1:
                    raise
                self.estimates.append(Unreadable(name, str(error)))
                self._as_read.append(None)
        if not self.origins:
            first = cast(Unreadable, self.estimates[0]).reason
            raise InputError(f"None of the {len(sources)} tables could be read. {first}")

    def _add(self, name: str, reading: Reading, prefixed: bool) -> None:
        self.origins[name] = reading.origin
        self.notes += reading.notes
        self.cautions += reading.cautions
        for series in reading.communities:
            if prefixed:
                series = replace(series, name=f"{name} / {series.name}")
            noted, cautioned = remarks(series, self.method["published"])
            self.notes += noted
            self.cautions += cautioned
            self.estimates.append(CommunityEstimate(series, **self.method))
            self._as_read.append(series)

    def shuffle(self, shuffles: int, seed: int, machine: Machine) -> Floats:
        """A row of null patterns for each community."""
        gaps = any(series and series.unsurveyed.any() for series in self._as_read)
        if (self.method["published"] or gaps) and began_in_format_1(machine):
            earlier = [self._as_in_format_1(series) if series else None for series in self._as_read]
            machine, caution = beside_outdated(machine, earlier, shuffles, seed)
            self.cautions.append(caution)
        designs = [
            e.design if isinstance(e, CommunityEstimate) and not np.isnan(e.pattern) else None
            for e in self.estimates
        ]
        return null_patterns(designs, shuffles, seed, machine)

    def _as_in_format_1(self, series: Censuses) -> ShuffleDesign | None:
        """With every row and every species kept; None if that gave no pattern."""
        design = ShuffleDesign.of(
            series if self.method["published"] else series.in_order(), **self.method
        )
        found = core.estimate(design.counts, design.paired, log_frequency=design.log_frequency)
        return None if np.isnan(found["pattern"]) else design


def _is_one(table: object) -> bool:
    return isinstance(table, (*SOURCE_TYPES, bytes, np.ndarray)) or not isinstance(table, Iterable)


def _named(table: object) -> dict[str, Source]:
    """The tables by the names of their communities, which are made to differ."""
    pairs: list[tuple[str, Source]]
    if isinstance(table, Mapping):
        pairs = [(str(name), source) for name, source in table.items()]
    else:
        sources = cast(Iterable[Source], [table] if _is_one(table) else table)
        pairs = [(name_of(source), source) for source in sources]
    if not pairs:
        raise InputError("There are no tables. Give the path of one, or a DataFrame.")
    named: dict[str, Source] = {}
    for name, source in pairs:
        unique, number = name, 1
        while unique in named:
            number += 1
            unique = f"{name} ({number})"
        named[unique] = source
    return named
