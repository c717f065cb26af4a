"""How one model is fitted: its scaled form, the noise, what is minimised, and the search."""
