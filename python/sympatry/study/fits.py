"""What a fit hands to the analyses that start from it."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.errors import InputError
from sympatry.results import Result, load
from sympatry.results.cautions import grave, is_grave, unmarked
from sympatry.results.manifest import read_manifest
from sympatry.study.design import ALL
from sympatry.tables import Table

_KEY = "sympatry"


@dataclass(frozen=True, kw_only=True)
class Handover:
    """A fit's coefficients, with all else that a verdict depends on.

    Both tables begin with whichever of `treatment`, `year` and `plot` the fit has, and hold the
    fit's own point estimates.

    Attributes:
        effects: `focal`, `neighbour`, `alpha`, and `measured`, which is false where the data say
            nothing of the pair. Its `alpha` is then missing, or a prediction.
        rates: `species`, and either `lambda`, `model` and `phi` for a yearly map, or `growth` for
            a flow.
        effect_draws: Joint draws of `alpha`, as [draw, row of `effects`].
        rate_draws: The draws of `lambda` or `growth` that go with them, as [draw, row of `rates`].
        cautions: What every verdict must say besides the fit's serious cautions.
        name: What a result's list of inputs calls the fit.
    """

    effects: pd.DataFrame
    rates: pd.DataFrame
    effect_draws: NDArray[np.floating[Any]] | None = None
    rate_draws: NDArray[np.floating[Any]] | None = None
    cautions: tuple[str, ...] = ()
    name: str = "the fit"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ParameterFit(Result, ABC):
    """A result whose coefficients other analyses can start from."""

    def __post_init__(self) -> None:
        handed = handed_over(self)
        tables = [
            each for each in vars(self).values() if isinstance(each, pd.DataFrame | pd.Series)
        ]
        if handed is not None:
            _marks_of(handed).put_on(*tables)

    @abstractmethod
    def handover(self) -> Handover:
        """What `sympatry.parameters` takes from this fit.

        Returns:
            Its coefficients, their draws, and which pairs were measured.

        Examples:
            >>> import pandas as pd
            >>> from sympatry import fit_fecundity
            >>> seeds = [104, 95, 83, 80, 70, 64, 56, 53] * 2
            >>> plants = pd.DataFrame({"focal": "Poa", "seeds": seeds, "Poa": [*range(8)] * 2})
            >>> fit_fecundity(plants).handover().effects["measured"].tolist()
            [True]
        """


@dataclass(frozen=True)
class Marks:
    """What a table's numbers do not say of it. It goes with a DataFrame in its `attrs`.

    Attributes:
        cautions: Those that follow it to every verdict.
        unmeasured: The treatment, focal species and neighbour of each α that was never measured.
        model: For growth rates that came from a yearly map, its key.
        renewal: With those, each species' 1 − (1−g)s.
    """

    cautions: Sequence[str] = ()
    unmeasured: Sequence[Sequence[str]] = ()
    model: str | None = None
    renewal: Mapping[str, float] | None = None

    def put_on(self, *tables: "pd.DataFrame | pd.Series[Any]") -> None:
        """As text, which pandas copies at no cost and can write to Parquet."""
        text = json.dumps(vars(self))
        for table in tables:
            table.attrs[_KEY] = text


def handed_over(source: object) -> Handover | None:
    """What a fit, or a fit's folder, hands over; None for anything else."""
    fit, name = source, "the fit"
    if isinstance(source, str | os.PathLike) and os.path.isdir(os.path.expanduser(source)):  # noqa: PTH111, PTH112
        fit, name = load(source), Path(source).expanduser().resolve().name
    if isinstance(fit, ParameterFit):
        handed = fit.handover()
        return replace(handed, name=name, cautions=(*_warnings(fit.cautions), *handed.cautions))
    if isinstance(fit, Result):
        raise InputError(
            f"This is the result “{fit.title}”, and not a fit. Give what `fecundity` or "
            "`interactions` made."
        )
    return None


def marks_on(source: object, table: Table | None, *, of_flow: bool = True) -> Marks:
    """Those of a DataFrame, or of a file that lies unchanged in the folder of its fit.

    Only the fit `of_flow` is loaded: for a yearly map, run.json holds all that its tables lack.
    """
    if isinstance(source, pd.DataFrame | pd.Series):
        return Marks(**json.loads(source.attrs.get(_KEY, "{}")))
    if table is None or not isinstance(source, str | os.PathLike):
        return Marks()
    folder = Path(source).expanduser().parent
    try:
        run = read_manifest(folder, "")
    except InputError:
        return Marks()
    if run["files"].get(table.origin["name"]) != table.origin["sha256"]:
        return Marks()
    # If another of its files is gone, the fit no longer loads, but its cautions still stand.
    with suppress(InputError):
        if of_flow and (handed := handed_over(folder)):
            return _marks_of(handed)
    return Marks(_warnings(run.get("cautions", ())))


def _warnings(cautions: Iterable[str]) -> list[str]:
    return [grave(f"The fit warned: {unmarked(text)}") for text in cautions if is_grave(text)]


def _marks_of(handed: Handover) -> Marks:
    if "growth" not in handed.rates:
        return Marks(handed.cautions)  # A table of α has its own column `measured`.
    gaps = handed.effects[~handed.effects["measured"]]
    keys = gaps.reindex(columns=["treatment", "focal", "neighbour"], fill_value=ALL)
    return Marks(handed.cautions, keys.astype(str).to_numpy().tolist())
