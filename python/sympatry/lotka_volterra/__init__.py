"""Lotka–Volterra dynamics: the integrator, and fits to time series and endpoints."""

from typing import TYPE_CHECKING

from sympatry._lazy import lazily

__all__ = ["Dynamics", "InteractionFit", "fit_endpoints", "fit_time_series", "integrate_glv"]

if TYPE_CHECKING:
    from sympatry.lotka_volterra.dynamics import Dynamics, integrate_glv
    from sympatry.lotka_volterra.fitting.endpoints.fit import fit_endpoints
    from sympatry.lotka_volterra.fitting.result import InteractionFit
    from sympatry.lotka_volterra.fitting.time_series import fit_time_series
else:
    __getattr__ = lazily(__name__, __all__)
