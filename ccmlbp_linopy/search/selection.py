"""The selection model, built from its spec."""

from dataclasses import dataclass, replace

from ccmlbp_linopy.modelling.build import build_model
from ccmlbp_linopy.modelling.spec import load_spec
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.networks import Network, class_by_class_network, size_network, token_networks
from ccmlbp_linopy.search.selection_data import SelectionData
from ccmlbp_linopy.solvers.matrix import Matrix, to_matrix


@dataclass(frozen=True)
class SelectionModel:
    matrix: Matrix
    level_counts: Ints  # the columns that count the bins of a whole level
    is_exact: bool  # whether every level has its graph, with no rounding


def has_single_class_bins(scaled: Scaled) -> bool:
    return scaled.n_classes > 0 and scaled.levels[0].class_limit.max() == 1


def build_selection(
    scaled: Scaled, max_arcs: int, with_strands: bool, first_level: Network | None = None
) -> SelectionModel:
    """`max_arcs` is for each level's graph of sizes, unless `first_level` is given for that level.

    Strands tighten the class limits, but slow the LPs.
    """
    sizes = [size_network(*pair, max_arcs) for pair in zip(scaled.kinds, scaled.levels, strict=False)]
    if has_single_class_bins(scaled):
        pooled = sizes[0] and replace(sizes[0], is_exact=False)
        sizes[0] = first_level or class_by_class_network(scaled.items, scaled.levels[0], max_arcs) or pooled
    tokens = token_networks(scaled)
    data = SelectionData(scaled)
    for level, (size, token) in enumerate(zip(sizes, tokens, strict=True), start=1):
        data.add_level(level, size, token, max_arcs if with_strands else 0)
    spec = load_spec("selection")
    dataset = data.dataset(spec)
    matrix = to_matrix(build_model(spec, dataset))
    is_exact = all(
        not below.size.any() or (network is not None and network.is_exact)
        for below, network in zip(scaled.kinds, sizes, strict=False)
    )
    return SelectionModel(matrix, matrix.columns["count"][dataset["outer_tally"].values < 0], is_exact)
