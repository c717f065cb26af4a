"""The result of fitting interactions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats, real_number
from sympatry.lotka_volterra.fitting import wording
from sympatry.lotka_volterra.fitting.estimate import (
    LEVEL,
    UNCONVERGED,
    CommunityFit,
    remarks,
    stacked,
    tables,
)
from sympatry.lotka_volterra.fitting.judging import FALSE_ALARMS, SERIES, is_better
from sympatry.lotka_volterra.fitting.prediction import forecaster_of, predicted, starts_in
from sympatry.lotka_volterra.fitting.testing import Tested
from sympatry.results.cautions import grave, gravest_first, unmarked
from sympatry.results.contents import described
from sympatry.study.design import ALL, Key
from sympatry.study.fits import Handover, ParameterFit
from sympatry.tables import Source, Table


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InteractionFit(ParameterFit):
    """The coefficients of x' = x(r − A·x), fitted to time series or to endpoints.

    With treatments, every table has a `treatment` column, and `matrix.loc[treatment]` is square.

    Attributes:
        matrix: A, the effect of each neighbour (column) on each focal species (row). Positive is
            competition. From endpoints, each row is relative to the species' growth rate.
        growth: r. From endpoints it is 1.
        coefficients: Every r, entry of A and effect of a driver, with its 90% interval, whether
            the data determine it, and whether its pair was `measured` by being grown together.
        checks: How well this model, and one without interactions, predict what was left out.
        predictions: What was left out, and what each model predicted for it.
        comparisons: The test behind `predicts_better`: for each simpler `rival`, and each span that
            predictions go `over`, the mean absolute errors in log abundance and a `p_value`.
        test_scores: If a `test` was given, how well its cultures were predicted.
        test_predictions: Each of their readings, beside its prediction and 90% band.
        noise: Each species' `sampling` error on the scale log(x + `offset`), and the `process`
            noise in a `step` of time. With `stepped`, that is a generation of the Ricker model.
        combinations: From endpoints, each combination's abundances and chance of being feasible.
        draws: Draws of A and r as a table. With many species it lists only the first of them.
        coefficient_draws: All the draws, as an array with a column for each row of `coefficients`.
    """

    matrix: pd.DataFrame = field(
        metadata=described("Effects of columns on rows; positive is competition.")
    )
    growth: "pd.Series[float]" = field(metadata=described("Growth rates when alone and rare."))
    coefficients: pd.DataFrame = field(metadata=described("Estimates, with 90% intervals."))
    checks: pd.DataFrame | None = field(
        default=None, metadata=described("Errors in log abundance, for what was left out.")
    )
    predictions: pd.DataFrame | None = field(
        default=None,
        metadata=described("Left out, and predicted with and without interactions."),
    )
    comparisons: pd.DataFrame | None = field(
        default=None, metadata=described("Mean errors beside those of simpler rules, with a test.")
    )
    test_scores: pd.DataFrame | None = field(
        default=None, metadata=described("Scores for the cultures that were not fitted.")
    )
    test_predictions: pd.DataFrame | None = field(
        default=None, metadata=described("Their readings, and what was predicted.", report=False)
    )
    noise: pd.DataFrame | None = field(
        default=None, metadata=described("The errors of readings, and process noise.", report=False)
    )
    combinations: pd.DataFrame | None = field(
        default=None, metadata=described("Each combination; those not grown have 0 replicates.")
    )
    draws: pd.DataFrame = field(metadata=described("Draws of A and r.", report=False))
    coefficient_draws: Floats | None = None

    title: ClassVar[str] = "Fitted interactions"
    references: ClassVar[tuple[str, ...]] = (
        "Stein et al. 2013, PLoS Computational Biology (fits to time series).",
        "Maynard, Miller & Allesina 2020, Nature Ecology & Evolution (fits to endpoints).",
    )
    figures: ClassVar[str] = "interactions"

    @property
    def predicts_better(self) -> bool | None:
        """Whether interactions predict what was left out better than every simpler rule.

        Where species do not interact, it is true in at most 5% of studies. With treatments, it must
        hold in each. It is None if no test was made.
        """
        if self.comparisons is None:
            return None
        return all(is_better(part) for part in _parts(self.comparisons).values())

    def predict(
        self,
        starts: "Source | Mapping[str, float] | pd.Series[float]",
        times: ArrayLike,
        *,
        interval: float = LEVEL,
        scatter: bool = True,
    ) -> pd.DataFrame:
        """Forecasts cultures from their starts.

        Args:
            starts: A table with a row for each culture, or a long one; or one start, as a dict or a
                Series. A species that is not named is absent. A driver keeps the level in its
                column, if it has one. If the table has times, each replicate's first is its start.
            times: When to predict: on the clock of `starts`, or from 0 if it has none.
            interval: The probability that a band holds.
            scatter: Whether bands are for the readings of a new culture, with its process noise and
                sampling error. If false, they show only the doubt about the coefficients.

        Returns:
            `replicate`, `time`, `species`, `predicted`, `low` and `high`, for each treatment. An
            abundance that grows without bound is infinite.

        Raises:
            InputError: A species is unknown to the fit, or a time lies before a start.

        Examples:
            >>> import numpy as np, pandas as pd, sympatry
            >>> days = np.arange(0, 14, 1.5)
            >>> flask = pd.DataFrame({"day": days, "alga": 100 / (1 + 49 * np.exp(-days))})
            >>> fit = sympatry.fit_time_series(flask, seed=1, check=False)
            >>> fit.predict({"alga": 50}, [1, 20])["predicted"].round().tolist()
            [73.0, 100.0]
        """
        interval = real_number(interval, "interval", above=0, below=1)
        drivers, draws, noise = self.settings["drivers"], self._all_draws(), _parts(self.noise)
        centres = self.settings.get("driver_centres", [0.0] * len(drivers))
        parts = {}
        for key, rows in _parts(self.coefficients).items():
            species = list(rows["focal"].unique())
            own = draws[:, self.coefficients.index.get_indexer(rows.index)]
            forecaster = forecaster_of(rows, own, noise.get(key), scatter)
            read = starts_in(starts, species, drivers)
            seed = self.settings["seed"]
            parts[key] = predicted(forecaster, species, read, centres, times, interval, seed)
        return stacked(parts)

    def _kinds(self) -> list[wording.FitKind]:
        return [
            wording.KINDS[name] for name in self.settings.get("kinds", self.settings["methods"])
        ]

    def handover(self) -> Handover:
        rows, draws = self.coefficients, self._all_draws()
        is_effect = (rows["term"] == "alpha").to_numpy()
        is_rate = (rows["term"] == "growth").to_numpy()
        place = ["treatment"] if "treatment" in rows else []
        # Earlier releases recorded only whether the data determine a coefficient.
        measured = rows["measured" if "measured" in rows else "determined"]
        effects = rows[place].assign(
            focal=rows["focal"], neighbour=rows["by"], alpha=rows["estimate"], measured=measured
        )
        rates = rows[place].assign(species=rows["focal"], growth=rows["estimate"])
        return Handover(
            effects=effects[is_effect].reset_index(drop=True),
            rates=rates[is_rate].reset_index(drop=True),
            effect_draws=draws[:, is_effect],
            rate_draws=draws[:, is_rate],
            cautions=self._kinds()[0].cautions,
        )

    def _all_draws(self) -> Floats:
        """Draws by row of `coefficients`. Earlier releases kept none of the drivers' effects."""
        if self.coefficient_draws is not None:
            return self.coefficient_draws
        parts = []
        for key, listed in _parts(self.draws).items():
            rows = _parts(self.coefficients)[key]
            n, count = rows["focal"].nunique(), listed["draw"].nunique()
            draws = np.tile(rows["estimate"].to_numpy().reshape(n, -1), (count, 1, 1))
            draws[:, :, 0] = listed["growth"].to_numpy().reshape(count, n, n)[:, :, 0]
            draws[:, :, 1 : n + 1] = listed["alpha"].to_numpy().reshape(count, n, n)
            parts.append(draws.reshape(count, -1))
        fewest = min(map(len, parts))
        return np.hstack([part[:fewest] for part in parts])

    def findings(self) -> list[str]:
        found = [unmarked(text) for text in self.cautions if text.startswith(UNCONVERGED)]
        compared = _parts(self.comparisons)
        for key, part in _parts(self.checks).items():
            found.append(
                _under(key) + wording.about_check(part, compared.get(key), self._kinds()[0])
            )
        for table, sentence in (
            (self.test_scores, wording.about_test),
            (self.comparisons, wording.about_whole_series),
            (self.coefficients, wording.about_signs),
            (self.combinations, wording.about_others),
        ):
            texts = {key: sentence(part) for key, part in _parts(table).items()}
            found += [_under(key) + text for key, text in texts.items() if text]
        return found

    def methods(self) -> str:
        sentences = [kind.paragraph for kind in self._kinds()]
        if self.settings.get("extinctions"):
            sentences.append("A sown species that died out was required to be unable to invade.")
        sentences.append(
            f"There were {self.settings['draws']:,} draws (seed {self.settings['seed']}), and "
            "intervals were 90%."
        )
        if self.comparisons is not None:
            sentences.append(wording.TESTED)
        return " ".join(sentences)


def _parts(table: pd.DataFrame | None) -> dict[Any, pd.DataFrame]:
    """Each treatment's rows."""
    if table is None:
        return {}
    return (
        dict(list(table.groupby("treatment", sort=False))) if "treatment" in table else {ALL: table}
    )


def _under(treatment: Key) -> str:
    """The words that open a sentence about a treatment."""
    return "" if treatment == ALL else f"Under {treatment}: "


def _about_support(comparisons: pd.DataFrame | None) -> Iterator[str]:
    for key, part in _parts(comparisons).items():
        if not is_better(part):
            yield grave(
                f"{_under(key)}The fitted interactions predict what was left out no better than "
                "none at all, so these data give little support to a verdict on coexistence."
            )
        elif (part["p_value"][part["over"] == SERIES] > 1 - FALSE_ALARMS).any():
            yield (
                f"{_under(key)}The fit predicts single steps well, but whole series clearly worse "
                "than a simpler rule. Do not rely on its forecasts far ahead."
            )


def gathered(
    fits: Mapping[Key, CommunityFit],
    source: Table,
    settings: Mapping[str, Any],
    draws: int | None,
    tested: Tested | None,
) -> InteractionFit:
    """The result of the fits to one table."""
    made, (notes, cautions) = tables(fits, draws), remarks(fits)
    kinds = list(dict.fromkeys(found.kind for found in fits.values()))
    if any(len(found.species) > 1 for found in fits.values()):
        cautions += _about_support(made["comparisons"])
    inputs = {"table": source.origin}
    if tested is not None:
        made |= {"test_predictions": tested.predictions, "test_scores": tested.scores}
        inputs["test"] = tested.source.origin
        cautions += [text for text in tested.source.cautions if text not in source.cautions]
    cautions = gravest_first([*wording.KINDS[kinds[0]].cautions, *source.cautions, *cautions])
    first, count = next(iter(fits.values())), min(len(found.draws) for found in fits.values())
    return InteractionFit(
        **made,
        coefficient_draws=np.hstack([f.draws[:count].reshape(count, -1) for f in fits.values()]),
        settings={
            "methods": list(dict.fromkeys(wording.KINDS[kind].method for kind in kinds)),
            "kinds": kinds,
            "drivers": first.drivers,
            "draws": count,
            **settings,
        },
        inputs=inputs,
        notes=(*source.notes, *notes),
        cautions=tuple(sorted(cautions, key=lambda text: not text.startswith(UNCONVERGED))),
    )
