"""`sympatry.parameters`: tells what it was given, and reads it."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import whole_number
from sympatry.errors import InputError, Remedy
from sympatry.study.fits import Handover, ParameterFit, handed_over
from sympatry.study.matching import Conventions
from sympatry.study.parameters.base import Parameters
from sympatry.study.parameters.matrices import MatrixParameters, read_matrices
from sympatry.study.parameters.yearly import YearlyParameters, read_yearly
from sympatry.study.reader import Fecundities
from sympatry.tables import Source

Given: TypeAlias = "Parameters | ParameterFit | Source | ArrayLike"
Vector: TypeAlias = "ArrayLike | pd.Series[Any] | pd.DataFrame | str | os.PathLike[str]"


def parameters(
    source: Given,
    lambda_: "Fecundities | None" = None,
    traits: Source | None = None,
    model: str | None = None,
    *,
    growth: "Vector | None" = None,
    draws: int | None = None,
    zero_gaps: bool = False,
    published: bool = False,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
) -> Parameters:
    """Reads all that a verdict depends on, for any analysis of α and λ, or of A and r.

    With λ, or from a fit of fecundity, the model is a yearly map. Otherwise it is the flow
    x′ = x(r − A·x). A fit brings its draws, its unmeasured pairs and its serious cautions.

    Args:
        source: A fit, or the folder that it was saved in. Or the effect of each neighbour on each
            focal species, as a file, a DataFrame or, for a flow, an array. Positive is competition.
        lambda_: With a table of α: each species' seeds per plant without neighbours.
        traits: Germination and seed survival, which may have draws. By default those in the λ
            table, or else no seed bank.
        model: The yearly model. By default the one that the fit or the λ table names, or Ricker.
        growth: With a matrix A: the growth rates r, unless they stand beside it.
        draws: The most draws to use; by default all. With 0, only the point estimates.
        zero_gaps: States that a pair that was never measured really has an α of 0.
        published: Follow García-Callejas et al. (2021): their growth rates, and gaps as zeros.
        negate: Reverse the sign of α, for tables in which negative is competition.
        columns: Headers by role, where they are not recognised.

    Returns:
        The parameters, of which `select` gives a part.

    Raises:
        InputError: A table is not valid, or the arguments do not go together.

    Examples:
        >>> import pandas as pd
        >>> import sympatry
        >>> alpha = pd.DataFrame([[0.2, 0.1], [0.1, 0.3]], ["a", "b"], ["a", "b"])
        >>> p = sympatry.parameters(alpha, pd.Series({"a": 9, "b": 5}), model="beverton-holt")
        >>> sympatry.census(p, stability=True).n_stable
        2
    """
    conventions = Conventions(
        model=model,
        published=bool(published),
        negate=bool(negate),
        zero_gaps=bool(zero_gaps or published),
        draws=None if draws is None else whole_number(draws, "draws"),
    )
    given = handed_over(source) or source
    if isinstance(given, Parameters | Handover) and (lambda_ is not None or growth is not None):
        raise InputError(
            "A fit, like Parameters, has its own λ or growth rates. Leave them out, and give any "
            f"seed rates with {Remedy(traits=...)}."
        )
    if isinstance(given, Parameters) and negate:
        raise InputError("These Parameters are already read. Give negate=True when you read them.")
    if isinstance(lambda_, list | tuple | np.ndarray):
        raise InputError(
            "λ must name its species, as a Series or a table does. If these are the growth rates "
            "of a matrix, give them as growth=."
        )
    of_fecundity = isinstance(given, Handover) and "lambda" in given.rates
    if of_fecundity or lambda_ is not None or isinstance(given, YearlyParameters):
        if growth is not None:
            raise InputError("λ and the seed rates give the growth rates. Leave out --growth.")
        return read_yearly(given, lambda_, traits, conventions, columns)
    yearly = {
        "--traits": traits is not None,
        "--model": model is not None,
        "--published": published,
    }
    if unused := [flag for flag, is_given in yearly.items() if is_given]:
        if isinstance(given, str | os.PathLike) and not Path(given).expanduser().exists():
            raise InputError(f"{given}: there is no such file or folder. Check the fit's path.")
        raise InputError(
            f"A matrix without λ does not go with {', '.join(unused)}. Give a fit of fecundity, or "
            f"α with {Remedy(lambda_=...)}, or else only the matrix and its growth rates."
        )
    if not isinstance(given, MatrixParameters):
        given = read_matrices(given, growth, columns, negate=conventions.negate)
    return given.under(conventions)


def yearly_parameters(
    source: Given,
    lambda_: "Fecundities | None" = None,
    traits: Source | None = None,
    *,
    abundances: Source | None = None,
    compared: "tuple[Given, Fecundities | None] | None" = None,
    skip_unlisted: bool = False,
    **options: Any,
) -> YearlyParameters:
    """The parameters of an analysis that needs a yearly map, joined to its other tables.

    `compared` is a second set of parameters. The `options` are those of `parameters`.
    """
    first = _yearly(parameters(source, lambda_, traits, **options))
    second = None
    if compared is not None:
        shared = asdict(first.tables.conventions)
        shared["columns"] = first.reader.columns
        shared["negate"] &= not isinstance(compared[0], Parameters)
        shared["model"] = first.tables.chosen_model
        second = _yearly(parameters(*compared, first.tables.seed_source, **shared))
    return first.joined(abundances, None, second, skip_unlisted=skip_unlisted)


def _yearly(given: Parameters) -> YearlyParameters:
    if not isinstance(given, YearlyParameters):
        raise InputError(
            "This analysis needs each species' seeds per plant (λ): give a fit of fecundity, or α "
            f"with {Remedy(lambda_=...)}. For a matrix and growth rates, as from `interactions`, "
            "use `census`, `states`, `domain`, `invasion` or `project`."
        )
    return given
