"""The model average and its bands."""
