"""Opening each kind of workbook safely."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ccmlbp_linopy.files.text import read_bytes
from ccmlbp_linopy.formats.tables.table import Layout, Table
from ccmlbp_linopy.formats.workbooks.compound_file import SIGNATURE
from ccmlbp_linopy.formats.workbooks.ods import TooManyCells, ods_sheets
from ccmlbp_linopy.formats.workbooks.sheets import Sheet, find_tables
from ccmlbp_linopy.formats.workbooks.xls import xls_sheets
from ccmlbp_linopy.formats.workbooks.xlsx import xlsx_sheets
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_FILE_BYTES

_MAX_UNPACKED_BYTES = 3 * MAX_FILE_BYTES
_MAX_COMPRESSION = 100  # real sheets shrink 5 to 30 times


def read_sheets(path: Path, layouts: Sequence[Layout]) -> list[Table]:
    data = read_bytes(path)
    with _reporting_damage(path):
        return find_tables(path, _open(path, data), layouts)


def _open(path: Path, data: bytes) -> list[Sheet]:
    """By its contents, because systems export one kind under the ending of another."""
    if data.startswith(SIGNATURE):
        return xls_sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    # The zip reader gives no more than a member's stated size, so the statements can be relied on.
    size = sum(member.file_size for member in archive.infolist())
    is_ods = "content.xml" in archive.namelist()
    compression = _MAX_COMPRESSION * (3 if is_ods else 1)  # its XML is wordier
    if size > min(_MAX_UNPACKED_BYTES, 4 * 2**20 + compression * len(data)):
        raise InputError(
            f"{path}: the workbook unpacks to {size // 2**20:,} MB, which is over the limit; "
            "save the tables as CSV"
        )
    return ods_sheets(archive) if is_ods else xlsx_sheets(archive)


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except TooManyCells:
        raise InputError(f"{path}: it has too many filled cells; save the tables as CSV") from None
    except Exception as error:  # the zip, XML and record readers raise all sorts
        raise InputError(
            f"{path}: this is not an {path.suffix.lower()} workbook, or it is damaged, cut short "
            "or locked by a password; save it again as .xlsx"
        ) from error
