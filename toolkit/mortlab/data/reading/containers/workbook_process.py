"""A script that takes a workbook on standard input, and gives its cells on standard output.

Calamine lays out a whole sheet in memory, and ends the process if it cannot. So it runs in a process of its
own, with a cap on memory. This file imports nothing of mortlab, so that it starts at once.
"""

import contextlib
import io
import json
import marshal
import sys
from typing import Any

TOO_LARGE, LOCKED = 3, 4  # exit statuses


def cap_memory(size: int) -> None:
    """Where the system has such a cap, and enforces it."""
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def cells(sheet: Any) -> tuple[list[int], list[list[object]]]:
    """The numbers of the rows that are not empty, and those rows, with dates as text."""
    numbers, rows = [], []
    for number, row in enumerate(sheet.to_python(), (sheet.start or (0, 0))[0] + 1):
        if row.count("") < len(row):
            numbers.append(number)
            rows.append(row)
    columns = [column for column in zip(*rows, strict=True) if column.count("") < len(column)]
    plain = (str, float, int)
    return numbers, [[cell if type(cell) in plain else str(cell) for cell in column] for column in columns]


def main(wanted: list[str], memory: int, most_cells: int) -> int:
    """Write every sheet's name, and the cells of the wanted sheets or else of the visible ones."""
    import python_calamine as calamine

    data = sys.stdin.buffer.read()
    cap_memory(memory)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {}
        for about in book.sheets_metadata:
            shown = about.visible == calamine.SheetVisibleEnum.Visible
            chosen = about.name.casefold() in wanted if wanted else shown
            if chosen and about.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                most_cells -= sheet.height * sheet.width
                if most_cells < 0:
                    return TOO_LARGE
                sheets[about.name] = cells(sheet)
        sys.stdout.buffer.write(marshal.dumps((book.sheet_names, sheets)))
    except calamine.PasswordError:
        return LOCKED
    except MemoryError:
        return TOO_LARGE
    return 0


if __name__ == "__main__":
    sys.exit(main(**json.loads(sys.argv[1])))
