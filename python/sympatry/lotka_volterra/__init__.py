"""Lotka–Volterra dynamics: the integrator, and fits to time series and endpoints."""
