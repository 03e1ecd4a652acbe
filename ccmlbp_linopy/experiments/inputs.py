"""Reading the entries of `instances`: each order under each table of bins, and the plan it starts from."""

import glob
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ccmlbp_linopy.experiments.experiment_file import Source
from ccmlbp_linopy.formats.packing_list import PackingList
from ccmlbp_linopy.formats.reading import check_bins, read_instance
from ccmlbp_linopy.methods.earlier.sources import LIST_IN_A_FOLDER, packing_lists_by_order, read_any_packing
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.storage.packings import as_rows
from ccmlbp_linopy.workers.jobs import Case, Rows

NAME_MARK = "{name}"  # in `start` and `keep`, it stands for the stem of each file of orders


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
        return [*self._orders(), *self._other_tables()]

    def read(self) -> Iterator[Input | Unreadable]:
        source = self.source
        paths = self._orders()
        if source.generate is not None:
            for instance in source.generate.generate():
                shaped = instance if source.shapes is None else replace(instance, shapes=source.shapes)
                yield from self._inputs({instance.name: shaped}, instance.name, None, "a generated instance")
        catalogues, products = self._catalogues(), self._one_file(source.products, "products")
        if len(catalogues) > 1:
            for bins in filter(None, catalogues.values()):
                check_bins(bins, columns=source.columns, encoding=source.encoding, shapes=source.shapes)
        for path in paths:
            read = {name: self._read_file(path, bins, products) for name, bins in catalogues.items()}
            refusals = [orders for orders in read.values() if isinstance(orders, InputError)]
            if len(refusals) == len(read) or (refusals and source.each):
                raise refusals[0]
            for catalogue, orders in read.items():
                by_name = orders if isinstance(orders, dict) else {path.stem: orders}
                yield from self._inputs(by_name, path.stem, catalogue, path)

    def _read_file(
        self, path: Path, bins: Path | None, products: Path | None
    ) -> Instance | dict[str, Instance | InputError] | InputError:
        source = self.source
        choices: dict[str, Any] = source.model_dump(
            include={"columns", "encoding", "variant", "shapes", "each"}
        )
        try:
            return read_instance(path, bins, products=products, **choices)
        except InputError as error:
            return error

    def _inputs(
        self, orders: Mapping[str, Instance | InputError], stem: str, catalogue: str | None, origin: object
    ) -> Iterator[Input | Unreadable]:
        """The orders of one file under one table of bins."""
        source, plans = self.source, self._plans(orders, stem)
        variant = source.generate.variant if source.generate else source.variant
        tags = tuple(sorted(source.tags.items()))
        for name, order in orders.items():
            # Two days' tables may well have orders of one name.
            order_name = recordable(f"{stem}/{name}" if source.each else name, origin)
            plan = plans.get(name)
            if isinstance(order, InputError) or isinstance(plan, InputError):
                # The message goes on a page that is passed on, where this machine's folders mean nothing.
                message = str(plan or order).replace(str(origin), Path(str(origin)).name)
                yield Unreadable(order_name, catalogue, message)
                continue
            case = Case.of(replace(order, name=_with_catalogue(order_name, catalogue)), variant)
            rows = as_rows(*plan) if plan else None
            yield Input(
                replace(case, tags=tags, catalogue=catalogue, order_name=order_name),
                origin,
                source.pack_what_fits,
                start=rows if source.start else None,
                keep=rows if source.keep else None,
            )

    def _plans(
        self, orders: Mapping[str, Instance | InputError], stem: str
    ) -> Mapping[str, PackingList | InputError]:
        paths, key = self._plan_files(stem), "start" if self.source.start else "keep"
        if len(paths) > 1:
            raise self.mistake(f"{len(paths)} files match for {stem}; write {NAME_MARK} for its name", key)
        if not paths:
            return {}
        if self.source.each:
            return packing_lists_by_order(paths[0], orders, key)
        return {
            name: read_any_packing(paths[0], order)
            for name, order in orders.items()
            if isinstance(order, Instance)
        }

    def _plan_files(self, stem: str | None = None) -> list[Path]:
        """Those of one file of orders; or of all, and then there must be some. A folder is one of `--out`."""
        key = "start" if self.source.start else "keep"
        if (given := getattr(self.source, key)) is None:
            return []
        pattern = given.replace(NAME_MARK, "*" if stem is None else glob.escape(stem))
        in_folders = self.find([f"{pattern}/{LIST_IN_A_FOLDER}"], key, required=False)
        return in_folders or self.find([pattern], key, required=stem is None)

    def _orders(self) -> list[Path]:
        """A glob may match the other tables too. A workbook that is named twice has both sheets."""
        paths, others = self.find(self.source.files, "files"), set(self._other_tables())
        if self.source.files == [self.source.bins]:
            return paths
        orders = [path for path in paths if path not in others]
        if paths and not orders:
            raise self.mistake("only the entry's other tables match, and no order", "files")
        return orders

    def _other_tables(self) -> list[Path]:
        tables = [*self._catalogues().values(), self._one_file(self.source.products, "products")]
        return [*filter(None, tables), *self._plan_files()]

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
