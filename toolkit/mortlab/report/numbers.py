"""Tables as people read them, in a terminal."""

import numpy as np
import pandas as pd


def as_text(frame: pd.DataFrame, digits: int = 4) -> pd.DataFrame:
    """Each cell as text. A column's numbers share their decimals, and what is missing is blank."""
    return pd.DataFrame({name: _column(frame[name], digits) for name in frame})


def _column(values: pd.Series, digits: int) -> pd.Series:
    pattern = "{}"
    if values.dtype.kind == "f":
        sizes = values.abs()[np.isfinite(values) & (values != 0)]
        typical = sizes.median() if len(sizes) else 1
        decimals = max(2, digits - 1 - int(np.floor(np.log10(typical))))
        whole = "{:,.0f}" if typical >= 10_000 else "{:.0f}"  # a year takes no separator
        pattern = whole if (sizes % 1 == 0).all() else "{:.3e}" if typical < 1e-3 else f"{{:.{decimals}f}}"
    return values.map(pattern.format).where(values.notna(), "")
