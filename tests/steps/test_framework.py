from dataclasses import dataclass, replace

import numpy as np
import pytest

import mortlab
from mortlab.models import base
from mortlab.models.classical.naive import Naive
from mortlab.models.steps.step import AfterStep
from mortlab.storage import stored


@pytest.fixture
def panel(demo):
    return demo.select(countries="SIM_A", ages=(60, 89), years=(1990, 2010))


@stored("test-shifted")
@dataclass(frozen=True)
class Shifted(AfterStep):
    factor: float
    added: float

    def apply(self, forecast):
        return replace(forecast, rate=self.factor * forecast.rate + self.added)


def shifting(factor, added):
    return lambda model, options, panel, fit: fit(panel).followed_by(Shifted(factor, added), notes=["Moved."])


def test_the_outermost_step_has_the_last_word_and_is_saved(panel, monkeypatch, tmp_path):
    plain = Naive().fit(panel)
    monkeypatch.setattr(base, "STEPS", (shifting(1, 1), shifting(2, 0)))
    Naive().fit(panel).save(tmp_path / "fit.mortlab")
    fitted = mortlab.load(tmp_path / "fit.mortlab")
    assert type(fitted) is type(plain)
    np.testing.assert_allclose(fitted.forecast(3).rate, 2 * plain.forecast(3).rate + 1)
    assert fitted.forecast(3).notes[-1] == "Moved."


def test_no_step_sees_the_reference_after_the_origin(demo, panel, monkeypatch):
    seen = []
    monkeypatch.setattr(base, "STEPS", (lambda _, options, panel, fit: seen.append(options) or fit(panel),))
    Naive(reference=demo).fit(panel)
    assert seen[0].reference.origin == 2010
    with pytest.raises(mortlab.ModelError, match="no data up to 2010"):
        Naive(reference=demo.select(years=(2011, None))).fit(panel)
    with pytest.raises(mortlab.ModelError, match="must be a Panel, not a str"):
        Naive(reference="uk.csv").fit(panel)


def test_a_subclass_keeps_its_own_use_of_an_options_name(panel):
    @dataclass(frozen=True, kw_only=True)
    class Mine(Naive):
        half_life: float = 5.0
        reference: str = "my own"
        long_term_rate = 0.5

        @property
        def convergence(self):
            return "fast"

    mine = Mine(half_life=-2)
    assert (mine.half_life, mine.long_term_rate, mine.convergence) == (-2, 0.5, "fast")
    np.testing.assert_array_equal(mine.fit(panel).forecast(30).rate, Naive().fit(panel).forecast(30).rate)
