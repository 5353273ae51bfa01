"""GAPC models whose last period index is projected by LSTMs, each trained on a bootstrap refit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mortlab import GAPC, IndexLSTM, ModelError, Panel
from mortlab.extend import LC, M8, Estimate, GAPCFit, PerIndex, Projection, require_pairs


@dataclass(frozen=True, kw_only=True)
class LSTMHybrid(GAPC):
    """Mix this into any GAPC model. `projection` then serves only the indices before the last.

    The model is refitted `members` times, by default on Koissi's residual bootstrap, and one network learns
    from each refit's index. The other settings are those of `IndexLSTM`. As in the papers, intervals hold
    no error of the age terms, unless `bootstrap` asks for it.
    """

    members: int = IndexLSTM.members
    units: int | Sequence[int] = IndexLSTM.units
    learning_rate: float | Sequence[float] = IndexLSTM.learning_rate
    epochs: int = IndexLSTM.epochs
    bootstrap_kind: str = "residual"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lstm()

    def _lstm(self) -> IndexLSTM:
        return IndexLSTM(
            members=self.members,
            units=self.units,
            learning_rate=self.learning_rate,
            epochs=self.epochs,
            seed=self.seed,
        )

    def _fit(self, panel: Panel) -> GAPCFit:
        fit = GAPC._fit(replace(self, bootstrap=max(self.members, self.bootstrap)), panel)
        indices = [fit.indices(i) for i in range(len(fit.populations))]
        refits = [fit.bootstrap_indices(i) for i in range(len(indices))]
        # Where no refit converged, which the notes say, every member learns from the fit itself.
        samples = [refit if len(refit) else own[None] for refit, own in zip(refits, indices, strict=True)]
        ensembles = self._lstm().train([own[:, -1] for own in indices], [own[..., -1] for own in samples])
        count, kept = indices[0].shape[1], self.bootstrap
        return replace(
            fit,
            projections=tuple(map(_with_last, fit.projections, ensembles, [count] * len(indices))),
            replicates=tuple(tuple(field[:kept] for field in own) for own in fit.replicates) if kept else (),
            seconds=fit.seconds + sum(ensemble.seconds for ensemble in ensembles),
        )

    def _fit_each(
        self, panel: Panel, estimator: Callable[[int], Estimate], *rest: Any, **named: Any
    ) -> GAPCFit:
        """A population too short for an LSTM fails alone."""

        def checked(population: int) -> Estimate:
            found = estimator(population)
            require_pairs(found.parameters.indices[:, -1])
            return found

        return super()._fit_each(panel, checked, *rest, **named)


@dataclass(frozen=True, kw_only=True)
class LeeCarterLSTM(LSTMHybrid, LC):
    """Poisson Lee-Carter with an LSTM for its index (Marino, Levantesi and Nigri, 2021)."""

    name = "lc-lstm"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.projection != LC.projection:
            raise ModelError("lc-lstm projects its only index by an LSTM. For another projection, use lc.")


@dataclass(frozen=True, kw_only=True)
class CBDLSTM(LSTMHybrid, M8):
    """Logit M8 with an LSTM for its slope in age (Odhiambo, Weke and Ngare, 2021)."""

    name = "cbd-lstm"

    link: str = "logit"


def _with_last(projection: Projection, last: Projection, count: int) -> Projection:
    """A projection of `count` indices, with that of the last replaced."""
    parts = projection.parts if isinstance(projection, PerIndex) else [projection] * count
    return PerIndex((*parts[:-1], last)) if count > 1 else last
