"""The fit to the final abundances of communities."""
