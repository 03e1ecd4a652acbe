from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy.modelling.data.arc_graph import LOSS, build_arc_graph


@settings(max_examples=200)
@given(
    st.dictionaries(st.integers(1, 14), st.integers(0, 4), max_size=4),
    st.lists(st.integers(0, 24), min_size=1, max_size=3),
)
def test_every_filling_is_a_path_and_every_path_fits(stock, capacities):
    sizes, counts = np.array(list(stock), np.int64), np.array(list(stock.values()), np.int64)
    graph = build_arc_graph(sizes, counts, np.array(capacities), 10**6)
    assert (graph.tail < graph.head).all()
    fillings = [set() for _ in graph.loads]
    fillings[0].add((0,) * len(sizes))
    for arc in np.argsort(graph.tail):
        step = (np.arange(len(sizes)) == graph.placed[arc]) * (graph.placed[arc] != LOSS)
        fillings[graph.head[arc]] |= {tuple(step + filling) for filling in fillings[graph.tail[arc]]}
    for capacity, node in zip(capacities, graph.exit_node, strict=True):
        wanted = {f for f in product(*(range(count + 1) for count in counts)) if sizes @ f <= capacity}
        assert wanted <= fillings[node]
        assert all(sizes @ filling <= capacity for filling in fillings[node])


def test_lifting_merges_loads_with_the_same_future():
    graph = build_arc_graph(np.array([60, 61, 62, 30]), np.array([1, 1, 1, 1]), np.array([100]), 100)
    assert graph.loads.tolist() == [8, 70, 100]


def test_a_graph_over_the_cap_is_not_built():
    assert build_arc_graph(np.array([1]), np.array([10**12]), np.array([10**12]), 1000) is None
