"""Fits of A and r in x' = x(r − A·x), to time series and to the endpoints of experiments."""
