"""What a fit hands to the analyses that start from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.results import Result
from sympatry.results.cautions import grave, is_grave, unmarked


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
    """

    effects: pd.DataFrame
    rates: pd.DataFrame
    effect_draws: NDArray[np.floating[Any]] | None = None
    rate_draws: NDArray[np.floating[Any]] | None = None
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Result, ABC):
    """A result whose coefficients other analyses can start from."""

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


def passed_on(fit: Fit) -> list[str]:
    """The cautions that follow a fit to every verdict."""
    serious = [unmarked(caution) for caution in fit.cautions if is_grave(caution)]
    warned = [grave(f"The fit warned: {caution}") for caution in serious]
    return [*warned, *fit.handover().cautions]
