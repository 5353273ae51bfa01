"""Quantiles of a scheme's cost under each risk, and the simulation's own error."""

import numpy as np
import pandas as pd

from mortlab.lifetables.valuation import STRESS_LEVEL

PAIRINGS = 50  # each simulated future meets this many draws of the lifetimes
COLUMNS = ["risk", "sd", "lower", "upper", "stress", "lower_error", "upper_error", "stress_error"]


def simulated_values(best: float, trend: np.ndarray, chance: np.ndarray | None) -> pd.DataFrame:
    """A column for each risk. Luck in the lifetimes is independent of the trend, and in proportion to it."""
    if chance is None:
        return pd.DataFrame()
    if not len(trend):
        return pd.DataFrame({"few lives": best + chance})
    futures = {"trend": trend, "few lives": best + chance, "both": trend * (1 + chance / (best or 1))}
    return pd.DataFrame(futures).dropna()


def risk_table(futures: pd.DataFrame, best: float, level: float) -> pd.DataFrame:
    shares = {"lower": (1 - level) / 2, "upper": (1 + level) / 2, "stress": STRESS_LEVEL}
    rows = {risk: _spread(values.to_numpy(), len(futures), shares) for risk, values in futures.items()}
    if "both" in rows:
        trend, luck = futures["trend"].to_numpy(), futures["few lives"].to_numpy() / (best or 1)
        pairs = np.concatenate([trend * np.roll(luck, shift) for shift in range(PAIRINGS)])
        rows["both"] = both = _spread(pairs, len(futures), shares)
        # A second, independent risk only widens the tails, but a small one can seem not to by chance.
        for name, outer in {"lower": min, "upper": max, "stress": max}.items():
            both[name] = outer(row[name] for row in rows.values())
    return pd.DataFrame([{"risk": risk} | row for risk, row in rows.items()], columns=COLUMNS)


def _spread(values: np.ndarray, draws: int, shares: dict[str, float]) -> dict[str, float]:
    """A quantile's standard error is half the gap between those one binomial deviation to either side."""
    row = {"sd": float(values.std())}
    for name, share in shares.items():
        reach = np.sqrt(share * (1 - share) / draws)
        low, row[name], high = np.quantile(values, np.clip([share - reach, share, share + reach], 0, 1))
        row[f"{name}_error"] = (high - low) / 2
    return row


def margins(risks: pd.DataFrame, standard_stress: float) -> dict[str, float]:
    """The summary's columns. Each is always there, and empty where nothing was simulated."""
    columns = ["lower", "upper", "stress", "stress_error"]
    rows = {row["risk"]: row for row in risks.to_dict("records")}
    trend = rows.get("trend", dict.fromkeys(columns, np.nan))
    total = rows.get("both", rows.get("few lives", {"stress": np.nan}))
    return {name: trend[name] for name in columns[:3]} | {
        "standard_stress": standard_stress,
        "stress_error": trend["stress_error"],
        "total_stress": total["stress"],
    }
