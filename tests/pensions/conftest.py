import numpy as np
import pandas as pd
import pytest

import mortlab


@pytest.fixture(scope="session")
def makeham():
    """The Standard Ultimate Life Table of Dickson, Hardy and Waters, for both sexes."""
    ages = np.arange(20, 126)
    q = -np.expm1(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))
    table = pd.DataFrame({"country": "SULT", "year": 2000, "age": ages, "rate": q / (1 - q / 2)})
    return mortlab.Panel.from_frame(pd.concat([table.assign(sex="female"), table.assign(sex="male")]))


@pytest.fixture(scope="session")
def nation(demo):
    return demo.select(countries="SIM_B", ages=(40, 100), years=(1990, 2019))


@pytest.fixture(scope="session")
def forecast(nation):
    return mortlab.model("lc-svd").fit(nation).forecast(75)
