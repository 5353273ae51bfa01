"""A profile's fingerprint and forecast files.

As a command, it runs one step straight into `outputs/<profile>/`, as the first release's `dvc.yaml` does.
"""

import argparse
import json

import numpy as np

from mortlab import DataError, MortlabError, Panel, read
from mortlab.extend import KEYS, digest, unfinished_download, write_table
from mortlab_study.parameters import write_text
from mortlab_study.profile import Profile


def record_source(profile: Profile) -> None:
    """Write the data's edition, and a fingerprint of all inputs, on which the later stages depend."""
    check_countries(profile)
    inputs: list[object] = [profile.params, _contents(profile.panel), _contents(profile.recent)]
    if own_file := profile.params.get("cbd_lstm", {}).get("own_file"):
        inputs.append(_contents(read(profile.root / own_file)))
    if outside := profile.optional("outside"):
        inputs += [path.read_bytes() for path in sorted(outside.rglob("*")) if path.is_file()]
    source = profile.provenance | {"countries": profile.panel.countries, "fingerprint": digest(*inputs)}
    write_text(profile.outputs / "source.json", json.dumps(source))


def check_countries(profile: Profile) -> None:
    """Refuse data on which the protocols would run, but mean something else."""
    data = profile.params["data"]
    if lacking := unfinished_download(profile.root / data):
        raise DataError(
            f"The download to {data} broke off before {', '.join(lacking)}. 'make hmd' resumes it."
        )
    for name in profile.params["protocols"]:
        protocol = profile.protocol(name)
        needed = {part for country in protocol.countries for part in protocol.merge.get(country, [country])}
        if lacking := sorted(needed - set(profile.panel.countries)):
            raise DataError(
                f"{data} lacks {', '.join(lacking)}, which the protocol {name} scores. Add their files, as "
                f"with 'mortlab download {' '.join(lacking)}', or change its countries in params/."
            )


def _contents(panel: Panel) -> list[object]:
    # Single precision, since processors differ in the last bits of simulated data.
    values = [
        np.nan_to_num(part, nan=-1).astype(np.float32) for part in (panel.deaths, panel.exposure, panel.rate)
    ]
    return [panel.populations, panel.years, panel.ages, panel.age_widths, panel.edition, *values]


def write_forecasts(profile: Profile, name: str, folder: str, without: str | None = None) -> None:
    """Write the forecasts of a protocol's scored cells, but not of the models in the protocol `without`."""
    protocol = profile.protocol(name)
    countries, (youngest, oldest) = protocol.scored_countries(profile.panel), protocol.ages
    written = profile.protocol(without).models if without else {}
    for label in [label for label in protocol.models if label not in written]:
        rows = profile.forecast(protocol, label).to_frame()
        rows = rows[rows["country"].isin(countries) & rows["age"].between(youngest, oldest)]
        rows = rows.astype({column: "float32" for column in rows if column not in KEYS})
        path = profile.outputs / "forecasts" / folder / f"{label}.parquet"
        write_table(rows, path, metadata=profile.provenance | {"protocol": folder, "model": label})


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
            write_forecasts(profile, arguments.name, arguments.beside or arguments.name, arguments.beside)
        else:
            from mortlab_study.execute import execute

            source = profile.root / "notebooks" / f"{arguments.name}.py"
            execute(source, profile.name, profile.outputs / "notebooks" / f"{arguments.name}.ipynb")
    except MortlabError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
