"""What the notebooks say about how the main paper's networks were trained, and how that differs from it."""

from typing import Any

import pandas as pd

from mortlab.evaluation import Protocol
from mortlab_study.notebook import Study
from mortlab_study.prose import counted, listed, names

PAPER_MEMBERS = {"ffnn": 100, "lstm": 10, "cnn": 1000}
PAPER_SETTINGS_TRIED = {"cnn": "over 8,500"}
UNKNOWN = "not known"  # the paper leaves these to a supplement
TRIALS_SHOWN = 6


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
    """Say how the settings were chosen, and show the best trials, if there was a search."""
    trials = fitted.tuning().sort_values("cv_mse", kind="stable")
    if trials.empty:
        study.say("This profile runs no search for this network: its settings are fixed in `params/`.")
        return
    errors = trials.pop("cv_mse")
    trials.insert(trials.shape[1] - 1, "relative", errors / errors.min())
    study.say(
        f"The search tried {counted(len(trials), 'setting')} of "
        f"{listed(f'`{name}`' for name in model.grid)}, for "
        f"{counted(model.tuning_epochs or model.epochs, 'epoch')} on each of {counted(model.folds, 'fold')}. "
        f"The worst had {trials['relative'].max():.2f} times the error of the best"
        + (f". These are the best {TRIALS_SHOWN}:" if len(trials) > TRIALS_SHOWN else ":")
    )
    study.show(trials.head(TRIALS_SHOWN), {"relative": ("Held-out MSE over the best", 1, 2)})
