"""The numbers of an `.inst` file, with the place of each for error messages."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_AMOUNT, MAX_ITEMS

_WORD = re.compile(r"\S+")
_LINE = re.compile(r"\S[^\n]*")


class Numbers:
    """Hands out the file's numbers row by row, and knows where it is."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = read_text(path)
        self._words = _WORD.finditer(self._text)
        self._position = 0
        self.one_row_a_line = True
        self._odd_row = ""

    def take(self, count: int, what: str) -> list[int]:
        start = self._position
        row = [self._whole(word, what) for word in islice(self._words, count)]
        if len(row) < count:
            raise self.error(
                f"the file ends early: {what} should be {count} numbers, but there are {len(row)}"
                if row
                else f"the file ends before {what}"
            )
        first = _WORD.search(self._text, start)
        if row and first and self.one_row_a_line:
            end = self._text.find("\n", first.start())
            on_line = len(self._text[first.start() : end if end >= 0 else None].split(maxsplit=2 * count))
            if on_line != count:
                self.one_row_a_line = False
                if start:
                    self._odd_row = f"; line {self._line(first.start())} should hold just the {count} numbers"
                    self._odd_row += f" for {what}"
        return row

    def take_lines(self, what: str) -> Iterator[list[int]]:
        """The rest of the file, line by line."""
        for line in _LINE.finditer(self._text, self._position):
            yield [self._whole(word, what) for word in _WORD.finditer(self._text, *line.span())]

    def lines_left(self) -> list[int]:
        """How many words each remaining line has. Counting stops far past what any instance needs."""
        lines = islice(_LINE.finditer(self._text, self._position), 2 * MAX_ITEMS)
        return [len(line.group().split(maxsplit=2 * MAX_ITEMS)) for line in lines]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._line(self._position)}: {cause}{self._odd_row}")

    def _line(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    def _whole(self, match: re.Match[str], what: str) -> int:
        self._position, word = match.end(), match.group()
        if not (word.isascii() and word.isdigit()):
            raise self.error(f"{what}: expected a whole number of 0 or more, but found {quoted(word)}")
        if len(word) > 30 or int(word) > MAX_AMOUNT:
            raise self.error(f"{what}: {quoted(word)} is over the limit of {MAX_AMOUNT:.0e}")
        return int(word)
