"""Reading the entries of `instances`: each order under each table of bins, and the plan it starts from."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ccmlbp_linopy.experiments.experiment_file import Source
from ccmlbp_linopy.formats.packing_list import read_packing_list
from ccmlbp_linopy.formats.reading import check_bins, read_instance
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.storage.packings import as_rows
from ccmlbp_linopy.workers.jobs import Case, Rows

NAME_MARK = "{name}"  # in `start` and `keep`, it stands for each order's name


@dataclass(frozen=True)
class Input:
    """An instance, with what its entry asks of each solve."""

    case: Case
    origin: object  # for messages
    pack_what_fits: bool = False
    start: Rows | None = None
    keep: Rows | None = None


class Unreadable(NamedTuple):
    """An order that fails alone: one of a table of many, or one that does not go with one table of bins."""

    order_name: str
    catalogue: str | None
    message: str

    @property
    def label(self) -> str:
        return _with_catalogue(self.order_name, self.catalogue)


@dataclass(frozen=True)
class SourceReader:
    """`find` and `mistake` are the experiment's, with the keys that lead to this entry already given."""

    source: Source
    find: Callable[..., list[Path]]
    mistake: Callable[[str, str], InputError]

    def paths(self) -> list[Path]:
        """Every file that the entry depends on."""
        plans = [self._plans(key) for key in ("start", "keep")]
        return [*self._orders(), *self._side_tables(), *plans[0], *plans[1]]

    def read(self) -> Iterator[Input | Unreadable]:
        source = self.source
        for key in ("start", "keep"):
            self._plans(key)
        if source.generate is not None:
            for instance in source.generate.generate():
                shaped = instance if source.shapes is None else replace(instance, shapes=source.shapes)
                yield self._input(shaped, instance.name, None, "a generated instance")
        catalogues, products = self._catalogues(), self._one_file(source.products, "products")
        if len(catalogues) > 1:
            for bins in filter(None, catalogues.values()):
                check_bins(bins, columns=source.columns, encoding=source.encoding, shapes=source.shapes)
        for path in self._orders():
            read = {name: self._read_file(path, bins, products) for name, bins in catalogues.items()}
            refusals = [orders for orders in read.values() if isinstance(orders, InputError)]
            if len(refusals) == len(read) or (refusals and source.each):
                raise refusals[0]
            for catalogue, orders in read.items():
                by_name = orders if isinstance(orders, dict) else {recordable(path.stem, path): orders}
                for name, order in by_name.items():
                    if isinstance(order, InputError):
                        yield Unreadable(self._order_name(name, path), catalogue, str(order))
                    else:
                        yield self._input(order, name, catalogue, path)

    def _read_file(
        self, path: Path, bins: Path | None, products: Path | None
    ) -> Instance | dict[str, Instance | InputError] | InputError:
        source = self.source
        try:
            return read_instance(
                path,
                bins,
                columns=source.columns,
                encoding=source.encoding,
                variant=source.variant,
                shapes=source.shapes,
                products=products,
                each=source.each,
            )
        except InputError as error:
            return error

    def _input(self, instance: Instance, name: str, catalogue: str | None, origin: object) -> Input:
        order_name = self._order_name(name, origin)
        named = replace(instance, name=_with_catalogue(order_name, catalogue))
        variant = self.source.generate.variant if self.source.generate else self.source.variant
        tags = tuple(sorted(self.source.tags.items()))
        return Input(
            replace(Case.of(named, variant), tags=tags, catalogue=catalogue, order_name=order_name),
            origin,
            self.source.pack_what_fits,
            start=self._plan("start", name, named),
            keep=self._plan("keep", name, named),
        )

    def _order_name(self, name: str, origin: object) -> str:
        """Two days' tables may well have orders of one name."""
        if self.source.each and isinstance(origin, Path):
            return recordable(f"{origin.stem}/{name}", origin)
        return name

    def _plan(self, key: str, name: str, instance: Instance) -> Rows | None:
        if (pattern := getattr(self.source, key)) is None:
            return None
        paths = self.find([pattern.replace(NAME_MARK, name)], key, required=False)
        if len(paths) > 1:
            raise self.mistake(f"{len(paths)} files match for {name}; write {NAME_MARK} for its name", key)
        return as_rows(*read_packing_list(paths[0], instance)) if paths else None

    def _plans(self, key: str) -> list[Path]:
        pattern = getattr(self.source, key)
        return self.find([pattern.replace(NAME_MARK, "*")], key) if pattern else []

    def _orders(self) -> list[Path]:
        """A glob may match the other tables too. A workbook that is named twice has both sheets."""
        paths = self.find(self.source.files, "files")
        if self.source.files == [self.source.bins]:
            return paths
        others = {*self._side_tables(), *self._plans("start"), *self._plans("keep")}
        orders = [path for path in paths if path not in others]
        if paths and not orders:
            raise self.mistake("only the entry's other tables match, and no order", "files")
        return orders

    def _side_tables(self) -> list[Path]:
        tables = [*self._catalogues().values(), self._one_file(self.source.products, "products")]
        return [path for path in tables if path is not None]

    def _catalogues(self) -> dict[str | None, Path | None]:
        bins = self.source.bins
        if isinstance(bins, dict):
            return {name: self._one_file(pattern, "bins") for name, pattern in bins.items()}
        return {None: self._one_file(bins, "bins")}

    def _one_file(self, pattern: str | None, key: str) -> Path | None:
        paths = self.find([pattern], key) if pattern else []
        if len(paths) > 1:
            raise self.mistake(f"{pattern} matches {len(paths)} files, not one", key)
        return paths[0] if paths else None


def _with_catalogue(order_name: str, catalogue: str | None) -> str:
    return f"{order_name} ({catalogue})" if catalogue else order_name


def recordable(name: str, origin: object) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"{str(origin)!r}: its name holds control characters or is not UTF-8; rename it")
    return name
