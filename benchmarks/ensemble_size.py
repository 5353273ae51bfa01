"""`make ensemble-size`: how the CNN's error and coverage change with the number of members, up to 1000.

It uses the `hmd` profile's CNN on the protocol `main`. Each size reuses the members of the one before.
"""

import pandas as pd

from mortlab.evaluation.scores import summarise
from mortlab_study.figures.ensemble_size import ensemble_size_plot
from mortlab_study.notebook import Study

SIZES = (2, 4, 8, 16, 32, 64, 200, 1000)


def main() -> None:
    study = Study("hmd")
    models = study.protocol("main").models
    rows = []
    for size in SIZES:
        protocol = study.protocol("main", models={"cnn": models["cnn"] | {"members": size}})
        scores = summarise(study.cells(protocol)).iloc[0]
        rows.append({"members": size, **scores, "processor_seconds": study.fit(protocol, "cnn").seconds})
    table = pd.DataFrame(rows)
    study.save_table("ensemble_size", table)
    figure = ensemble_size_plot(table, summarise(study.cells("main", ["lc10"])).iloc[0])
    study.figure(
        "ensemble_size", figure, "Error and coverage of the CNN in 2007-2016, by the size of its ensemble."
    )
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
