"""`frequency_dependence`: from tables of counts to the pattern and its test."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from sympatry._checks import one_of, whole_number
from sympatry.errors import InputError
from sympatry.frequency.dependence_result import FrequencyDependence, cautions_on
from sympatry.frequency.estimate import Estimate, Unreadable, tabulate
from sympatry.frequency.inference import FDR_METHODS
from sympatry.frequency.null import MOST_SHUFFLES, Compute, null_patterns
from sympatry.frequency.read import choices_of, name_of, read_series
from sympatry.frequency.series import remarks
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Executor
from sympatry.tables import Source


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
        shuffles: How many null tables to draw. With 0 the pattern is estimated but not tested.
        seed: Fixes the shuffles. By default a new one, recorded in `settings`.
        published: Follow the authors: pair each row with the next row of the file unless it is of
            the last year, and take p as the count of lower null patterns over all shuffles.
        threads: How many to use; by default every core, or one for each piece on an executor.
        log_frequency: Regress on log frequency, so that f = exp(−a/b).
        within_sites: Shuffle counts only among the rows of their own site.
        fdr: "bh" (Benjamini–Hochberg), "storey" or "none", for the q-values across communities.
            By default "bh", or "storey" with `published`.
        columns: Headers by role: year, site, total, species, count, and community, which splits
            one table into separate communities.
        species: The only species to analyse. Frequencies are shares of their total.
        exclude: Species, or columns of a wide table, to leave out.
        executor: A `concurrent.futures` executor or a Dask client to run the shuffles on.
        checkpoint: A folder in which to keep finished shuffles, and from which to resume.

    Returns:
        The pattern, its p-value and null, and a table each of communities and species. With too
        little data the pattern is NaN, and `communities` gives the reason.

    Raises:
        InputError: An option is out of range, or no table could be read.
    """
    shuffles = whole_number(shuffles, "shuffles", at_most=MOST_SHUFFLES)
    fdr = ("storey" if published else "bh") if fdr is None else one_of(fdr, "fdr", FDR_METHODS)
    compute = Compute.of(threads, executor, checkpoint)
    choices = choices_of(columns, species, exclude)
    sources = _named(table)
    batch = not _is_one(table) or "community" in choices.columns
    method = {
        "published": bool(published),
        "log_frequency": bool(log_frequency),
        "within_sites": bool(within_sites),
    }

    estimates: list[Estimate | Unreadable] = []
    inputs, notes, cautions = {}, [], []
    for name, source in sources.items():
        try:
            reading = read_series(source, choices, name)
        except InputError as error:
            if len(sources) == 1:
                raise
            estimates.append(Unreadable(name, str(error)))
            continue
        inputs[name if batch else "table"] = reading.origin
        notes += reading.notes
        cautions += reading.cautions
        for series in reading.communities:
            if len(sources) > 1 and "community" in choices.columns:
                series = replace(series, name=f"{name} / {series.name}")
            noted, cautioned = remarks(series, published)
            notes += [f"{series.name}: {note}" for note in noted]
            cautions += [f"{series.name}: {caution}" for caution in cautioned]
            estimates.append(Estimate(series, **method))
    if not inputs:
        reasons = [estimate.reason for estimate in estimates if isinstance(estimate, Unreadable)]
        raise InputError(f"None of the {len(reasons)} tables could be read. {reasons[0]}")

    seed = resumed_seed(seed, checkpoint)
    designs = [
        e.design if isinstance(e, Estimate) and not np.isnan(e.pattern) else None for e in estimates
    ]
    null = null_patterns(designs, shuffles, seed, compute)
    tables = tabulate(estimates, null, published=published, fdr=fdr)
    return FrequencyDependence(
        **tables,
        null=null if batch else null[0],
        settings={"shuffles": shuffles, "seed": seed, **method, "fdr": fdr, **choices.settings()},
        inputs=inputs,
        notes=tuple(notes),
        cautions=(*cautions_on(tables["communities"], tables["species"], shuffles), *cautions),
    )


def _is_one(table: object) -> bool:
    return isinstance(
        table, str | bytes | os.PathLike | pd.DataFrame | np.ndarray
    ) or not isinstance(table, Iterable)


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
