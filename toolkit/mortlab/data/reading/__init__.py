"""Reading users' files into a panel.

The steps, in order:

1. `sources` finds files, and `containers` opens each as sheets of cells.
2. `formats` finds their tables: by a description in `publishers`, or else by a `header`.
3. `layout`, `keys`, `numbers`, `context` and `quantities` turn a table into `series`.
4. `populations` names those, and `assemble` puts them on a grid, with `age_groups`, `exposures` and `rates`.
5. `checks` judges the result, whatever its source.
"""

from mortlab.data.reading.forecasts import read_forecast
from mortlab.data.reading.options import ReadOptions
from mortlab.data.reading.reader import read

__all__ = ["ReadOptions", "read", "read_forecast"]
