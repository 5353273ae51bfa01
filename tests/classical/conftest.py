import numpy as np
import pandas as pd
import pytest

from mortlab.data.panel import Panel


@pytest.fixture(scope="session")
def england(shared):
    """The data of StMoMo's reference fits."""
    frame = pd.read_csv(shared / "reference/stmomo/ew_male.csv")
    return Panel.from_frame(frame.assign(country="EW", sex="male")).select(ages=(55, 89))


@pytest.fixture(scope="session")
def generate():
    """Make a panel whose log rates are a Lee-Carter surface with a linear index, with Poisson deaths."""

    def make(*, ages=range(60, 75), years=range(2000, 2016), size=2e4, seed=0, country="A", wobble=0.03):
        rng = np.random.default_rng(seed)
        age, year = (grid.ravel() for grid in np.meshgrid(list(ages), list(years)))
        index = -0.02 * (year - 2000) + wobble * rng.normal(size=year.max() + 1)[year]
        rate = np.exp(-10 + 0.095 * age + (1 + (70 - age) / 40) * index)
        exposure = size * rng.uniform(0.8, 1.2, len(age))
        cells = {"year": year, "age": age, "deaths": rng.poisson(rate * exposure), "exposure": exposure}
        return Panel.from_frame(pd.DataFrame({"country": country, "sex": "female"} | cells))

    return make


@pytest.fixture(scope="session")
def small(generate):
    return generate()


@pytest.fixture(scope="session")
def edit():
    """Change some cells, as in `edit(panel, "age == 60", deaths=0)`. Without values, drop them."""

    def change(panel, rows, **values):
        frame = panel.to_frame().drop(columns="rate")
        chosen = frame.eval(rows)
        for column, value in values.items():
            frame.loc[chosen, column] = value
        return Panel.from_frame(frame if values else frame[~chosen])

    return change
