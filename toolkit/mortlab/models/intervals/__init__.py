"""Intervals and paths that are calibrated on backtests."""
