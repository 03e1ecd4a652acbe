"""Run as a script: the bytes of an `.xls` workbook in, and its filled cells out, pickled.

calamine allocates every cell up to the furthest that a file names, and aborts the process when it cannot. A
damaged file can name billions, so it gets a process of its own, with a cap on memory where there is one.
"""

import io
import pickle
import sys
from contextlib import suppress

_MAX_MEMORY = 2**30  # the largest sheet that the format allows takes half of it


def main() -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if sys.platform != "win32":
        import resource

        for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, _MAX_MEMORY)):
            with suppress(ValueError, OSError):
                resource.setrlimit(limit, (most, most))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for index, about in enumerate(book.sheets_metadata):
        cells, merged = {}, []
        if (
            about.typ == SheetTypeEnum.WorkSheet
            and (sheet := book.get_sheet_by_index(index)).start is not None
        ):
            first_column = (
                sheet.start[1] + 1
            )  # rows come from the first, but columns from the first filled one
            for number, row in enumerate(sheet.iter_rows(), start=1):
                if row.count("") < len(row):
                    cells[number] = {
                        column: cell for column, cell in enumerate(row, first_column) if cell != ""
                    }
            merged = sheet.merged_cell_ranges or []
        sheets.append((about.name, about.visible != SheetVisibleEnum.Visible, cells, merged))
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    main()
