"""Figures that only the notebooks draw. Each function returns a figure and saves nothing."""
