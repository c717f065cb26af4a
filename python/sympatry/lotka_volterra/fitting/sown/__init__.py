"""The fit to cultures that were sown with known species, and sampled a few times."""
