"""One interaction matrix: its census, end states, feasibility domain and invasion graph."""
