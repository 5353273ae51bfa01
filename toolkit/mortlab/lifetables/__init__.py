"""Life tables, life expectancy, annuities and assurances, from observed rates or any forecast."""

from mortlab.lifetables.tables import cohort_rates, life_expectancy, life_table
from mortlab.lifetables.valuation import annuity, assurance

__all__ = ["annuity", "assurance", "cohort_rates", "life_expectancy", "life_table"]
