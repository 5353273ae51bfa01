"""Generalised age-period-cohort (GAPC) models: descriptions that one fitter serves."""
