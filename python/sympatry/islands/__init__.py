"""Lotka–Volterra dynamics, and the species–area curves of communities assembled on islands."""

from sympatry.islands.dynamics import Dynamics, integrate_glv
from sympatry.islands.result import IslandAssembly
from sympatry.islands.simulate import simulate_islands

__all__ = ["Dynamics", "IslandAssembly", "integrate_glv", "simulate_islands"]
