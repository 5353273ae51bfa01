"""Past official projections of life expectancy at birth, beside forecasts from the data of their day."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mortlab.data.panel import Panel
from mortlab.errors import DataError
from mortlab.evaluation.cached import cached_fit
from mortlab.evaluation.entrants import Models, expectancies, in_peacetime, labelled, shown_to
from mortlab.lifetables import life_expectancy
from mortlab.models.base import Fitted, Model

OFFICIAL = "official"
FILE_ENDING = "_projected_e0.csv"
COLUMNS = ["revision", "hmd_code", "sex", "period_start", "period_end", "e0"]
PERIOD = ["body", "revision", "country", "sex", "first_year", "last_year"]
YEARS_BEFORE = 10
TRAIN_EVERY = 5


def read_official(folder: str | Path) -> pd.DataFrame:
    """Read every file in a folder that is named like un_projected_e0.csv.

    Parameters
    ----------
    folder
        Its files have the columns revision (which ends in a year), hmd_code, sex, period_start, period_end
        (exclusive) and e0. A period of several years runs from July to July, so its whole years are kept.

    Returns
    -------
    DataFrame
        body (from the file's name), revision, country, sex, first_year, last_year and ex. It has no rows
        if there is no such file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> text = "revision,hmd_code,sex,period_start,period_end,e0\\n2008,SIM_A,male,2010,2015,78.5"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "invented_projected_e0.csv").write_text(text)
    ...     read_official(folder).iloc[0].to_dict()  # doctest: +NORMALIZE_WHITESPACE
    {'body': 'INVENTED', 'revision': 2008, 'country': 'SIM_A', 'sex': 'male', 'first_year': 2011,
     'last_year': 2014, 'ex': 78.5}
    """
    frames = []
    for path in sorted(Path(folder).glob(f"*{FILE_ENDING}")):
        try:
            rows = pd.read_csv(path, usecols=COLUMNS).dropna()
            start, end = rows["period_start"].astype(int), rows["period_end"].astype(int)
            columns = {
                "body": path.name.removesuffix(FILE_ENDING).upper(),
                "revision": rows["revision"].astype(str).str[-4:].astype(int),
                "country": rows["hmd_code"],
                "sex": rows["sex"],
                "first_year": start + (end - start > 1),
                "last_year": end - 1,
                "ex": rows["e0"].astype(float),
            }
        except ValueError as error:
            raise DataError(f"Cannot read {path}: {error}. It needs {', '.join(COLUMNS)}.") from error
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=[*PERIOD, "ex"])


def against_official(
    panel: Panel, models: Models, official: pd.DataFrame, lags: Sequence[int] = (2, 4), until: int = 2019
) -> pd.DataFrame:
    """Forecast what each official revision projected, from origins some years before that revision.

    A period is scored if all of its years come after the latest of those origins and have been observed.
    A pooled model that can be `applied_to` later data is trained only every fifth year.

    Parameters
    ----------
    panel
        Females and males from age 0, usually the whole HMD.
    models
        Names, settings or models, or a mapping from labels to them.
    official
        From `read_official`.
    lags
        The years from each origin to the revision.
    until
        The last year scored. The default stops before the pandemic.

    Returns
    -------
    DataFrame
        model, lag, body, revision, country, sex, first_year, last_year, ex and observed. The projections
        themselves are the model "official", with a lag of 0.

    Examples
    --------
    >>> import mortlab
    >>> period = {"body": "invented", "revision": 2008, "first_year": 2011, "last_year": 2014}
    >>> official = pd.DataFrame([period | {"country": "SIM_A", "sex": "male", "ex": 78.5}])
    >>> against_official(mortlab.simulate(), "naive", official)[["model", "lag"]].values.tolist()
    [['official', 0], ['naive', 4], ['naive', 2]]
    """
    panel = in_peacetime(panel)
    yearly = _scored_years(panel, official, lags, until)
    wanted = pd.concat([yearly.assign(lag=lag, origin=yearly["revision"] - lag) for lag in lags])
    frames = [yearly.assign(model=OFFICIAL, lag=0)]
    for label, model in labelled(models).items():
        for rows, fit in _fits(model, panel, wanted.drop(columns="ex")):
            forecast = fit.forecast(int(rows["year"].max() - fit.years[-1]))
            frames.append(expectancies(label, forecast, rows).assign(model=label))
    return (
        pd.concat(frames)
        .groupby(["model", "lag", *PERIOD], sort=False)[["ex", "observed"]]
        .mean()
        .reset_index()
    )


def summarise_official(cells: pd.DataFrame, by: str | Sequence[str] = "body") -> pd.DataFrame:
    """The errors of the official projections and of each model, in years of life expectancy at birth.

    Parameters
    ----------
    cells
        From `against_official`.
    by
        Columns of the cells, for a set of rows each.

    Returns
    -------
    DataFrame
        Those columns, model, lag, mae, bias, the number of periods, and closer: the percentage of them in
        which the model came closer than the official projection.

    Examples
    --------
    >>> import mortlab
    >>> period = {"body": "invented", "revision": 2008, "first_year": 2011, "last_year": 2014}
    >>> official = pd.DataFrame([period | {"country": "SIM_A", "sex": "male", "ex": 60.0}])
    >>> summarise_official(against_official(mortlab.simulate(), "naive", official, [2]))["closer"].tolist()
    [nan, 100.0]
    """
    cells = cells.assign(bias=cells["ex"] - cells["observed"]).assign(mae=lambda c: c["bias"].abs())
    theirs = cells[cells["model"] == OFFICIAL].set_index(PERIOD)["mae"].rename("theirs")
    cells = cells.join(theirs, on=PERIOD)
    cells["closer"] = 100 * (cells["mae"] < cells["theirs"]).astype(float).where(cells["model"] != OFFICIAL)
    groups = [by] if isinstance(by, str) else list(by)
    scores = {name: (name, "mean") for name in ("mae", "bias", "closer")} | {"periods": ("mae", "size")}
    table = cells.groupby([*groups, "model", "lag"], sort=False).agg(**scores).reset_index()  # type: ignore[call-overload]
    place = table["model"].map({model: i for i, model in enumerate(cells["model"].unique())})
    return (
        table.assign(place=place)
        .sort_values([*groups, "place", "lag"], ignore_index=True)
        .drop(columns="place")
    )


def _scored_years(panel: Panel, official: pd.DataFrame, lags: Sequence[int], until: int) -> pd.DataFrame:
    """A row for each year of each period that can be scored, with the `observed` life expectancy."""
    periods = official[official["first_year"] > official["revision"] - min(lags)]
    known = dict(zip(panel.populations, np.asarray(panel.observed.any(axis=2)), strict=True))

    def has_data(row: dict) -> bool:
        years = panel.years[known.get((row["country"], row["sex"]), np.zeros(len(panel.years), bool))]
        return (years <= row["revision"] - max(lags)).sum() >= YEARS_BEFORE and row["last_year"] <= until

    periods = periods.loc[np.array([has_data(row) for row in periods.to_dict("records")], bool)]
    none = DataError(f"No official projection up to {until} can be checked against {panel}.")
    if periods.empty or periods["first_year"].min() > panel.origin:
        raise none
    years = [range(first, last + 1) for first, last in periods[["first_year", "last_year"]].to_numpy()]
    yearly = periods.assign(year=years).explode("year").astype({"year": int})
    later = panel.select(countries=periods["country"].unique(), years=(periods["first_year"].min(), None))
    yearly = yearly.merge(life_expectancy(later, 0).rename(columns={"ex": "observed"}))
    whole = yearly.groupby(PERIOD)["year"].transform("size") > yearly["last_year"] - yearly["first_year"]
    if not whole.any():
        raise none
    return yearly[whole]


def _fits(model: Model, panel: Panel, wanted: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Fitted]]:
    """The rows of each origin, and the model as it stood then."""
    trained: dict[int, Fitted] = {}
    for origin in sorted(map(int, wanted["origin"].unique())):
        rows = wanted[wanted["origin"] == origin]
        countries, earlier = list(rows["country"].unique()), origin - origin % TRAIN_EVERY
        if (
            model.pooled
            and earlier not in trained
            and all(hasattr(f, "applied_to") for f in trained.values())
        ):
            trained[earlier] = cached_fit(model, shown_to(model, panel, None, earlier))
        history = shown_to(model, panel, countries, origin)
        if apply_to := getattr(trained.get(earlier), "applied_to", None):
            yield rows, apply_to(history.select(countries=countries, years=(None, origin)))
        else:
            yield rows, cached_fit(model, history)
