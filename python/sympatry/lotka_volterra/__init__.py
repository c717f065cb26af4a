"""Lotka–Volterra dynamics: the integrator, and fits to time series and endpoints."""

from sympatry.lotka_volterra.dynamics import Dynamics, integrate_glv

__all__ = ["Dynamics", "integrate_glv"]
