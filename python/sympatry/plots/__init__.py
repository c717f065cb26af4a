"""Figures drawn from results, and the HTML report. Users reach them through `.plot` and `.save`."""
