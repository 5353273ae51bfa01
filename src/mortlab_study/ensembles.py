"""What the notebooks say about how the main paper's networks were trained, and how that differs from it."""

from typing import Any, cast

import pandas as pd

from mortlab.evaluation import Protocol, compare, summarise
from mortlab_study.notebook import Study
from mortlab_study.prose import counted, listed, names

PAPER_MEMBERS = {"ffnn": 100, "lstm": 10, "cnn": 1000}
PAPER_SETTINGS_TRIED = {"cnn": "over 8,500"}
UNKNOWN = "not known"  # the paper leaves these to a supplement
TRIALS_SHOWN = 6
SIZES = 2, 4, 8, 16, 32, 64, 200


def ensemble_sizes(study: Study, protocol: Protocol) -> str:
    """Two sentences that set the profile's ensembles beside the paper's."""
    models: dict[str, Any] = {label: study.model(protocol.models[label]) for label in PAPER_MEMBERS}
    ours = listed(counted(model.members, names(label)) for label, model in models.items())
    epochs = listed(model.epochs for model in models.values())
    same = all(model.members == PAPER_MEMBERS[label] for label, model in models.items())
    theirs = listed(f"{count:,}" for count in PAPER_MEMBERS.values())
    return f"The ensembles in this run hold {ours}, trained for {epochs} epochs. " + (
        "The paper's are as large."
        if same
        else f"The paper's hold {theirs}, and took days to train, so a claim that fails here is not refuted."
    )


def training_table(model: Any, fitted: Any) -> pd.DataFrame:
    """How a bagged network was trained in this run, beside what the paper says of its own."""
    tried = len(fitted.tuning())
    rows = [
        ("Members", f"{fitted.size:,}", f"{PAPER_MEMBERS[model.name]:,}"),
        (
            "Settings tried",
            f"{tried:,}" if tried else "no search",
            PAPER_SETTINGS_TRIED.get(model.name, UNKNOWN),
        ),
        ("Folds", str(model.folds) if tried else "none", "3"),
        ("Epochs", str(fitted.learning_curves()["epoch"].max()), UNKNOWN),
        ("Weights in a member", f"{fitted.weights_per_member:,}", UNKNOWN),
        ("Training samples", f"{fitted.samples:,}", UNKNOWN),
    ]
    return pd.DataFrame(rows, columns=["setting", "this_run", "paper"])


def show_tuning(study: Study, model: Any, fitted: Any) -> None:
    """Show how the settings were chosen: the best trials of the search, and the backtest of annealing."""
    trials = fitted.tuning().sort_values(["epochs", "cv_mse"], ascending=[False, True])
    if trials.empty:
        study.say("This profile runs no search for this network: its settings are fixed in `params/`.")
    else:
        trials["cv_mse"] /= trials["cv_mse"].iloc[0]
        study.say(
            f"The search tried {counted(len(trials), 'setting')} on {counted(model.folds, 'fold')}"
            f"{', doubling the epochs of the better half in turn' * (model.tuning_rounds > 1)}. The best:"
        )
        study.show(trials.head(TRIALS_SHOWN), {"cv_mse": ("Held-out MSE over the best", 1, 2)})
    if not (backtest := fitted.backtest()).empty:
        study.say("Annealing was chosen by the interval score of log rates, on the last *training* years:")
        study.show(backtest.drop(columns="log_mse"), {"interval_score": ("Interval score", 1, 2)})


def show_convergence(study: Study, name: str, fitted: Any) -> None:
    """Show and save what twice the epochs would gain on held-out samples."""
    if (table := fitted.convergence()).empty:
        return study.say("This profile does not check whether more epochs would help this network.")
    gain = table["gain"].iloc[-1]
    verdict = "gain under 2%" if gain < 0.02 else "gain 2% or more: training was cut short"
    if gain <= -0.02:
        verdict = "lose 2% or more: training is unstable or overfits, and more of it would not help"
    columns: Any = {"validation_mse": ("Held-out MSE (scaled)", 1, None), "gain": ("Gain, %", 100, 1)}
    return study.table(f"{name}_convergence", table, f"Twice the epochs {verdict}.", columns)


def subset_cells(study: Study, protocol: str | Protocol, label: str, members: Any) -> pd.DataFrame:
    """The protocol's scored cells, as only these `members` of an ensemble forecast them."""
    protocol, fitted = study.protocol(protocol), cast(Any, study.fit(protocol, label))
    with study.running():
        forecast = fitted.subset(members).forecast(protocol.horizon)
    cells = compare(forecast, protocol.scored_data(study.panel))
    return cells.assign(model=label, origin=protocol.origin, horizon=cells["year"] - protocol.origin)


def scores_by_size(study: Study, protocol: str | Protocol, label: str) -> pd.DataFrame:
    """The scores of an ensemble's first 2, 4, 8 and more members, and of all."""
    size = cast(Any, study.fit(protocol, label)).size
    sizes = [*(count for count in SIZES if count < size), size]
    scores = [summarise(subset_cells(study, protocol, label, range(count))).iloc[0] for count in sizes]
    return pd.DataFrame(scores, index=pd.Index(sizes, name="members")).reset_index()
