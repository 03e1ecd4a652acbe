"""The data that a spec declares, and the names that it uses, read from an instance."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.files.yaml_file import did_you_mean
from ccmlbp_linopy.modelling.data.axes import Axes
from ccmlbp_linopy.modelling.data.limits import check_size
from ccmlbp_linopy.modelling.language.arithmetic import exact_array, read_number
from ccmlbp_linopy.modelling.language.checks import named_dimension
from ccmlbp_linopy.modelling.language.expression import Called, parse, walk
from ccmlbp_linopy.modelling.language.schema import PAIR_DIMS, Parameter
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.problem.instance import Bin, Instance, Item

_Row = Item | Bin

_FIELDS = ("size", "quantity", "group", "capacity", "cost", "max_items", "max_classes", "cost_per_group")
_LIST_SEPARATOR = "|"


class _DataError(ValueError):
    """The cause alone; the caller knows the spec and the instance."""


@dataclass(frozen=True)
class OwnData:
    arrays: dict[str, NDArray]  # exact, and along each parameter's own `dims`
    names: dict[str, NDArray]  # by dimension
    labels: dict[str, list[str]]  # of the dimensions that columns of text go into


def own_data(spec: Spec, instance: Instance, axes: Axes, in_user_units: bool) -> OwnData:
    """Raises `InputError` for data that is missing or of the wrong type."""
    reader = _Reader(instance, axes)
    declared = {name: parameter for name, parameter in spec.parameters.items() if parameter.source}
    for name in ("size", "capacity", "cost"):
        if in_user_units and (given := spec.parameters.get(name)) and not (given.source or given.expression):
            declared[name] = Parameter(dims=given.dims, column=name)
    arrays = {}
    for name, parameter in declared.items():
        try:
            arrays[name] = reader.read(parameter)
        except _DataError as error:
            raise spec.mistake(f"parameters.{name}", f"in {instance.name!r}, {error}") from None
    names = {}
    for place, part in spec.components():
        for key, text in part.formulas():
            for node in (node for node in walk(parse(text)) if isinstance(node, Called)):
                try:
                    dim = named_dimension(spec, node)
                    names[dim] = reader.names(dim, node.label)
                except _DataError as error:
                    raise spec.mistake(place, error, key) from None
    return OwnData(arrays, names, {dim: list(labels) for dim, labels in reader.labels.items()})


class _Reader:
    def __init__(self, instance: Instance, axes: Axes) -> None:
        self.labels: dict[str, dict[str, int]] = {}  # the positions of each dimension of texts
        self._instance = instance
        self._axes = axes
        self._tables: list[Sequence[_Row]] = [instance.items, *instance.levels]

    def read(self, parameter: Parameter) -> NDArray:
        dims, instance = set(parameter.dims), self._instance
        if dims == PAIR_DIMS:
            values = self._pair_values(parameter)
        elif parameter.scalar is not None:
            value = instance.scalars.get(parameter.scalar, parameter.default)
            if value is None:
                raise _DataError(
                    f"there is no single number {parameter.scalar!r}; give the parameter a `default`, "
                    "or read it from a `column`"
                )
            values = np.array(read_number(str(value)))
        else:
            values = self._column_values(parameter)
        is_transposed = parameter.dims in (("other", "unit"), ("item", "level"), ("bin", "level"))
        return exact_array(values.T if is_transposed else values)

    def names(self, dim: str, wanted: str) -> NDArray:
        """What each position is called. A name that the instance does not have is taken for a mistake."""
        if dim in self.labels:
            return np.array([*self.labels[dim]], object)
        items = self._instance.items
        known: Iterable[str | None]
        if dim == "class":
            known = [item.item_class for item in items]
            occurring = dict.fromkeys(item.item_class for item in items if item.quantity and item.item_class)
            names = np.array([_single_spaced(name) for name in occurring], object)
        elif dim in ("item", "bin", "other_bin", "unit", "other"):
            by_kind = [np.array([_single_spaced(row.name) for row in rows], object) for rows in self._tables]
            dims = {dim} if dim in PAIR_DIMS else {"level", dim.removeprefix("other_")}
            known = [row.name for table in self._tables_along(dims) for row in self._tables[table]]
            names = self._placed(dims, by_kind, "")
        else:
            raise _DataError(f"the positions along {dim!r} have no names")
        if wanted not in (choices := {_single_spaced(name) for name in known if name}):
            what = {"class": "class", "bin": "bin", "other_bin": "bin"}.get(dim, "item")
            raise _DataError(
                f"{self._instance.name!r} has no {what} {wanted!r}{did_you_mean(wanted, choices)}"
            )
        return names

    def _column_values(self, parameter: Parameter) -> NDArray:
        column, dims = str(parameter.column), set(parameter.dims)
        rows = [row for table in self._tables_along(dims) for row in self._tables[table]]
        cells = _cells_of(rows, column)
        if not dims:
            if len(found := {_number_in(cell, row, column) for row, cell in cells.items()}) > 1:
                raise _DataError(
                    f"the column {column!r} has different numbers, but the parameter has no `dims`"
                )
            return np.array(found.pop())
        labels = self.labels.setdefault(parameter.into, {}) if parameter.into else None

        def value(row: _Row) -> Fraction | int:
            cell = cells.get(row, parameter.default)
            if labels is None:
                return _number_in(cell, row, column)
            return -1 if cell is None else labels.setdefault(_single_spaced(cell), len(labels))

        wanted, absent = self._tables_along(dims), -1 if parameter.into else 0
        by_kind = [
            np.array([value(row) if table in wanted else absent for row in rows], object)
            for table, rows in enumerate(self._tables)
        ]
        return self._placed(dims, by_kind, absent)

    def _tables_along(self, dims: set[str]) -> range:
        """The items are table 0, and each level's bins the next."""
        if "level" in dims:
            return range(1, len(self._tables)) if "bin" in dims else range(len(self._tables) - 1)
        return range(1 if dims else len(self._tables))

    def _placed(self, dims: set[str], by_kind: list[NDArray], fill: object) -> NDArray:
        if "bin" in dims:
            return self._axes.of_bins(by_kind[1:], fill, object)
        if "item" in dims:
            objects = self._axes.of_objects(by_kind, fill, object)
            return objects if "level" in dims else objects[0]
        return by_kind[0][self._axes.units]

    def _pair_values(self, parameter: Parameter) -> NDArray:
        """A name stands for all the units of that item or, if no item has it, of that class."""
        items, units = self._instance.items, self._axes.units
        check_size(len(units) ** 2)
        lines: dict[str, list[int]] = defaultdict(list)
        for line, item in enumerate(items):
            if item.item_class is not None:
                lines[item.item_class].append(line)
        lines |= {item.name: [line] for line, item in enumerate(items)}
        values = np.zeros((len(units), len(units)), object)
        for first, second, *value in self._pairs(parameter):
            for name in (name for name in (first, second) if name not in lines):
                hint = did_you_mean(name, lines)
                raise _DataError(f"a pair names {name!r}, which is neither an item nor a class{hint}")
            ends = (np.flatnonzero(np.isin(units, lines[name])) for name in (first, second))
            values[np.ix_(*ends)] = read_number(value[0]) if value else 1
        return values

    def _pairs(self, parameter: Parameter) -> Sequence[tuple[str, ...]]:
        if parameter.pairs is not None:
            return parameter.pairs
        if parameter.column is not None:
            lists = _cells_of(self._instance.items, parameter.column).items()
            return [
                (row.name, name.strip())
                for row, cell in lists
                for name in cell.split(_LIST_SEPARATOR)
                if name.strip()
            ]
        if parameter.table not in (tables := self._instance.pairs):
            raise _DataError(
                f"there is no table of pairs {parameter.table!r}; to bring your own, give the parameter "
                "`pairs`, a `file` or a `column` instead"
            )
        return tables[str(parameter.table)]


def _cells_of(rows: Sequence[_Row], header: str) -> dict[_Row, str]:
    """The cells that are not empty. A column with none is taken for a missing one."""
    key = re.sub(r"[\W_]+", "_", header.lower()).strip("_")
    filled = {row: _filled_cells(row) for row in rows}
    cells = {row: cell for row in rows if (cell := filled[row].get(header) or filled[row].get(key))}
    if rows and not cells:
        tables = " and ".join(dict.fromkeys("items" if isinstance(row, Item) else "bins" for row in rows))
        known = {name for found in filled.values() for name in found}
        raise _DataError(f"the {tables} have no column {header!r}, or it is empty{did_you_mean(key, known)}")
    return cells


def _number_in(cell: str | None, row: _Row, header: str) -> Fraction:
    place = f"item {row.name!r}" if isinstance(row, Item) else f"level {row.level} bin {row.name!r}"
    if cell is None:
        raise _DataError(f"{place} has no {header!r}; fill the cell, or give the parameter a `default`")
    if (number := read_number(cell)) is None:
        raise _DataError(
            f"the {header!r} of {place} is {cell[:40]!r}, which is neither a number nor yes or no; "
            "a column of text needs `into`"
        )
    return number


def _single_spaced(name: str) -> str:
    """As an expression holds it."""
    return " ".join(name.split())


def _filled_cells(row: _Row) -> dict[str, str]:
    limits = {f"max_{name}": limit for name, limit in getattr(row, "max_measures", {}).items()}
    cells = {**row.data, **row.measures, **limits}
    cells |= {name: value for name in _FIELDS if (value := getattr(row, name, None)) is not None}
    return {name: text for name, value in cells.items() if (text := str(value).strip())}
