"""The feasibility domain of a set of species: its size, and where r lies in it."""
