"""The fits to a few long series: by regression on their steps, or by following them."""
