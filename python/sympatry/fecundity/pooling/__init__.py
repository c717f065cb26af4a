"""The pooled fit: all the species of a treatment in one multilevel model."""
