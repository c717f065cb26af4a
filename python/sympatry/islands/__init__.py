"""Lotka–Volterra dynamics, and the species–area curves of communities assembled on islands."""

from sympatry.islands.result import IslandAssembly
from sympatry.islands.simulate import simulate_islands
from sympatry.lotka_volterra.dynamics import Dynamics, integrate_glv

__all__ = ["Dynamics", "IslandAssembly", "integrate_glv", "simulate_islands"]
