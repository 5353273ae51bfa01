"""Reading users' files into a panel.

The steps, in order: `sources` finds files; `formats` and `text` turn each into a `table`; `layout`, `keys`,
`numbers` and `context` turn that into `series`; `populations` names them; `assemble` lays them on one grid.
"""

from mortlab.data.reading.forecasts import read_forecast
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.reader import read

__all__ = ["ReadOptions", "read", "read_forecast"]
