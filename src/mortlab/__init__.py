"""Forecast death rates with classical models and neural networks."""
