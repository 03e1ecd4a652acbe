"""The parameters of the rules' fragments, which describe each of them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ccmlbp_linopy.modelling.data.axes import Axes
from ccmlbp_linopy.modelling.data.limits import DIGIT_BASE, LARGEST_COEFFICIENT, check_size
from ccmlbp_linopy.modelling.language.loading import built_in_files
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.problem.scaled import NO_LIMIT, Ints, Scaled

Data = dict[str, Any]


def rule_data(spec: Spec, scaled: Scaled, axes: Axes, follow_all: bool) -> Data:
    """For the fragments that the spec has. Unless it asks for all, only units under a rule are followed."""
    items = scaled.items.take(axes.units)
    is_followed = follow_all | (items.access > 0) | (items.vertex >= 0) | (items.group >= 0)
    data: Data = {"is_followed": ("unit", is_followed)}
    for fragment, file in zip(_MAKERS, built_in_files(_MAKERS), strict=True):
        if any(name in spec.parameters and not spec.parameters[name].source for name in file.parameters):
            data |= _MAKERS[fragment](scaled, axes)
    return data


def _allowed_bins(scaled: Scaled, axes: Axes) -> Data:
    check_size(len(scaled.levels) * scaled.n_items * max(map(len, axes.bins)))
    is_barred = axes.of_bins([~bins.admits for bins in scaled.levels], False, bool)
    return {"is_barred": (("level", "bin", "unit"), is_barred[:, :, scaled.items.access[axes.units]])}


def _apart(scaled: Scaled, axes: Axes) -> Data:
    first, second = scaled.conflicts.T
    is_loop = first == second
    return {
        "unit_vertex": ("unit", scaled.items.vertex[axes.units]),
        "first_vertex": ("conflict", first[~is_loop]),
        "second_vertex": ("conflict", second[~is_loop]),
        "shuns_itself": ("vertex", np.isin(np.arange(scaled.n_vertices), first[is_loop])),
    }


def _groups(scaled: Scaled, axes: Axes) -> Data:
    prices = axes.of_bins([bins.group_cost for bins in scaled.levels]).astype(object)
    return {
        "order_group": np.arange(scaled.n_groups),
        "unit_group": ("unit", scaled.items.group[axes.units]),
        "cost_per_group": (("level", "bin"), prices * scaled.cost_unit),
    }


def _optional_items(scaled: Scaled, axes: Axes) -> Data:
    of_bins = [np.zeros(len(bins), np.int64) for bins in scaled.levels]
    costs = axes.of_objects([np.maximum(scaled.items.cost_if_left, 0), *of_bins]).astype(object)
    return {"cost_if_left": (("level", "item"), costs * scaled.cost_unit)}


def _measures(scaled: Scaled, axes: Axes) -> Data:
    amounts = axes.of_objects([kinds.measures for kinds in scaled.kinds])
    limits = axes.of_bins([bins.limits for bins in scaled.levels], NO_LIMIT)
    digits = [digit for m in range(scaled.n_measures) for digit in _digits(amounts[..., m], limits[..., m])]

    def stacked(name: str, *dims: str) -> tuple[tuple[str, ...], Ints]:
        shape = [
            {"level": len(limits), "item": amounts.shape[1], "bin": limits.shape[1]}[dim] for dim in dims
        ]
        return ("digit", *dims), np.array([digit[name] for digit in digits], np.int64).reshape(
            len(digits), *shape
        )

    is_top = stacked("is_top_digit")[1]
    is_lowest = np.append(1, is_top)[:-1]  # it follows the top digit of another measure, or nothing
    return {
        "digit_base": DIGIT_BASE,
        "is_top_digit": ("digit", is_top),
        "lower_digit": ("digit", np.where(is_lowest, -1, np.arange(len(digits)) - 1)),
        "is_measured": stacked("is_measured", "level"),
        "own_measure": stacked("own_measure", "level", "item"),
        **{name: stacked(name, "level", "bin") for name in ("has_limit", "measure_limit", "most_nested")},
    }


def _digits(amounts: Ints, limits: Ints) -> Iterator[Data]:
    """Of one measure, from the lowest; none if no limit can bind."""
    has_limit = limits < _totals(amounts)
    is_measured = np.array([has_limit[level:].any() for level in range(len(limits))])
    amounts, limits = np.where(is_measured[:, None], amounts, 0), np.where(has_limit, limits, 0)
    common = {"has_limit": has_limit, "is_measured": is_measured}
    while (totals := _totals(amounts)).max() > LARGEST_COEFFICIENT:
        (amounts, low), (limits, low_limits) = np.divmod(amounts, DIGIT_BASE), np.divmod(limits, DIGIT_BASE)
        most = np.broadcast_to(_totals(low), limits.shape)
        yield common | {
            "is_top_digit": False,
            "own_measure": low,
            "measure_limit": low_limits,
            "most_nested": most,
        }
    if has_limit.any():
        most = np.where(has_limit, np.minimum(limits, totals), totals)
        yield common | {
            "is_top_digit": True,
            "own_measure": amounts,
            "measure_limit": limits,
            "most_nested": most,
        }


def _totals(amounts: Ints) -> Ints:
    """For each level, as a column, all that could be nested in one of its bins. It may pass 64 bits."""
    return np.cumsum(amounts.astype(object).sum(axis=1))[:, None]


_MAKERS: dict[str, Callable[[Scaled, Axes], Data]] = {
    "allowed_bins": _allowed_bins,
    "apart": _apart,
    "groups": _groups,
    "measures": _measures,
    "optional_items": _optional_items,
}
