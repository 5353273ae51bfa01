"""Publishers' layouts, one to a file. Each is recognised by its signature, and never guessed at.

To add one, write a module with `read(sheet, options)`, which gives None unless the sheet bears the
publisher's signature, and list it here. `description` has the helpers. XTbML and PC-Axis files are not
sheets of cells, so `formats` tries `xtbml` and `px` itself.
"""

from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.publishers import (
    cdc_wonder,
    eurostat,
    genesis,
    hmd_population,
    ons,
    pxweb,
    soa,
    ssa,
    un_portal,
    who,
    wpp,
)
from mortlab.data.reading.table import Sheet, Table

PUBLISHERS = (hmd_population, eurostat, wpp, un_portal, who, cdc_wonder, soa, ssa, ons, genesis, pxweb)


def read(sheet: Sheet, options: ReadOptions) -> list[Table]:
    """The sheet's tables, if it is in a publisher's layout."""
    for publisher in PUBLISHERS if sheet.head else ():
        if found := publisher.read(sheet, options):
            return found if isinstance(found, list) else [found]
    return []
