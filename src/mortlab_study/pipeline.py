"""The commands behind the stages of `dvc.yaml`: `python -m mortlab_study.pipeline --help`."""

import argparse
import json
import sys

from mortlab import MortlabError
from mortlab.extend import KEYS, atomic, digest, write_table
from mortlab_study.profile import Profile


def record_source(profile: Profile) -> None:
    """Write the data's edition and fingerprint. Later stages depend on this, not on where the data is."""
    panel = profile.panel
    fingerprint = digest(panel.populations, panel.years, panel.ages, panel.deaths, panel.exposure)
    source = profile.provenance | {"countries": panel.countries, "fingerprint": fingerprint}
    with atomic(profile.outputs / "source.json") as scratch:
        scratch.write_text(json.dumps(source) + "\n", encoding="utf-8")


def write_forecasts(profile: Profile, name: str, beside: str | None) -> None:
    """Train a protocol's models, and write their forecasts of its scored cells.

    A protocol that only adds models to another puts its own `beside` that one's.
    """
    protocol = profile.protocol(name)
    countries, (youngest, oldest) = protocol.scored_countries(profile.panel), protocol.ages
    written = profile.protocol(beside).models if beside else {}
    for label in [label for label in protocol.models if label not in written]:
        print(f"{name}: {label}", file=sys.stderr, flush=True)
        rows = profile.forecast(protocol, label).to_frame()
        rows = rows[rows["country"].isin(countries) & rows["age"].between(youngest, oldest)]
        rows = rows.astype({column: "float32" for column in rows if column not in KEYS})
        path = profile.outputs / "forecasts" / (beside or name) / f"{label}.parquet"
        write_table(rows, path, metadata=profile.provenance | {"protocol": beside or name, "model": label})


def main() -> None:
    parser = argparse.ArgumentParser(description="Run one stage of the pipeline.")
    parser.add_argument("stage", choices=["source", "forecasts", "notebook"])
    parser.add_argument("profile")
    parser.add_argument("name", nargs="?", help="of the protocol or the notebook")
    parser.add_argument("--beside", help="the protocol to which this one adds models")
    arguments = parser.parse_args()
    try:
        profile = Profile(arguments.profile)
        if arguments.stage == "source":
            record_source(profile)
        elif arguments.stage == "forecasts":
            write_forecasts(profile, arguments.name, arguments.beside)
        else:
            from mortlab_study.execute import execute

            source = profile.root / "notebooks" / f"{arguments.name}.py"
            execute(source, profile.name, profile.outputs / "notebooks" / f"{arguments.name}.ipynb")
    except MortlabError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
