"""The priors of the fecundity model, which both methods of fitting share."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from sympatry._checks import one_of, real_number
from sympatry.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Normal priors on a species' average log λ and α; half-normal priors on the rest.

    The spreads are the scales for the standard deviations among years and among plots, and for the
    slopes on a standardised covariate. `dispersion` is the scale for 1/√φ. No `log_lambda_mean`
    means the log of the mean seed count. `links.py` says how the priors on α are read where α is
    fitted on a logarithmic scale, which alone uses `alpha_scale`.
    """

    log_lambda_mean: float | None = None
    log_lambda_sd: float = 2.0
    log_lambda_spread: float = 1.0
    alpha_mean: float = 0.0
    alpha_sd: float = 0.5
    alpha_spread: float = 0.1
    alpha_scale: float = 0.1
    dispersion: float = 1.0


def checked_changes(changes: Mapping[str, float | None] | None) -> dict[str, float]:
    """The user's changes to the priors, if they are sound."""
    if changes is None:
        return {}
    if not isinstance(changes, Mapping):
        raise InputError(
            f"priors must map names to numbers, such as {{'alpha_sd': 0.2}}; got {changes!r}."
        )
    names = [field.name for field in fields(Priors)]
    checked = {}
    for name, value in changes.items():
        one_of(name, "The name of a prior", names)
        if name == "log_lambda_mean" and value is None:
            continue
        low, high = (-50, 50) if name.endswith("_mean") else (1e-6, 1e3)
        checked[name] = real_number(value, f"The prior {name}", at_least=low, at_most=high)
    return checked
