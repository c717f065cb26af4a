"""From tables of seeds and neighbours, in any usual layout, to arrays for each species."""
