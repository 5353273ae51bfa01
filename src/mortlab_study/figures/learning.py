"""How an ensemble's members learned."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from mortlab.plots import OBSERVED, WIDTH, look, plain_log_ticks, whole_ticks


def plot_learning_curves(curves: pd.DataFrame, model: str, loss: str) -> Figure:
    """Each member's training loss by epoch, from `learning_curves()`, and their median. `loss` names it."""
    losses = curves.pivot(index="epoch", columns="member", values="loss")
    figure, ax = plt.subplots(figsize=(0.7 * WIDTH, 3.2))
    members = ax.plot(losses, color=look(model).colour, linewidth=0.8, alpha=0.5)
    median = ax.plot(losses.median(axis=1), ".-", color=OBSERVED, linewidth=1, markersize=3)
    ax.legend([members[0], median[0]], [f"One {look(model).label}", "Median"])
    ax.set(xlabel="Epoch", ylabel=f"{loss} (log scale)", yscale="log")
    whole_ticks(ax.xaxis)
    plain_log_ticks(ax.yaxis)
    return figure
