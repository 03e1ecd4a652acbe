"""Groups, allowed bins, conflicts and tidiness in annealing. `arrays.Marks` has their layout."""

from typing import Any

from ccmlbp_linopy.compiled.bits import as_int, count_bits
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import ANY, YARD, Draft, Side
from ccmlbp_linopy.search.improving.kernels.bit_sets import Words, from_siblings, gather_word, split_word


@routine
def count_clashes(draft: Draft, held: Words, in_bin: Words, kind: int) -> int:
    """Of the marks `held`, in a bin of this kind that has the marks `in_bin`."""
    ends, n_clashes = draft.marks.ends, 0
    for word in range(ends[1], ends[2]):
        n_clashes += count_bits(held[word] & draft.marks.refused[kind, word - ends[1]])
    for word in range(ends[2], ends[3]):
        n_clashes += count_bits(held[word] & in_bin[word + ends[3] - ends[2]])
    return n_clashes


@routine
def _standing(draft: Draft, marks: Words, kind: int) -> tuple[int, int, int]:
    """The fees, the disorder and the clashes of a bin of this kind with these marks."""
    ends, n_groups, disorder = draft.marks.ends, 0, 0
    for word in range(ends[0]):
        n_groups += count_bits(marks[word])
    for word in range(ends[0], ends[1]):
        disorder += count_bits(marks[word]) * draft.marks.disorder[word]
    return n_groups * draft.kinds[kind].group_cost, disorder, count_clashes(draft, marks, marks, kind)


@routine
def gather_marks(draft: Draft, index: int) -> None:
    sets, standing, totals = draft.marks.sets, draft.standings[index], draft.totals[0]
    for word in range(sets.shape[2]):
        gather_word(draft, sets, index, word)
    fees, disorder, standing.n_clashes = _standing(draft, sets[index, ANY], as_int(draft.nodes[index].kind))
    totals.cost += fees - standing.fees
    totals.disorder += disorder - standing.disorder
    standing.fees, standing.disorder = fees, disorder


@routine
def _energy_change(draft: Draft, index: int, kind: int, side: int, settings: Any) -> float:
    if kind == YARD:
        return 0.0
    before = draft.standings[index]
    fees, disorder, n_clashes = _standing(draft, draft.marks.scratch[side], kind)
    change = settings.fee_weight * (fees - before.fees) + settings.disorder_weight * (
        disorder - before.disorder
    )
    return change + before.clash_weight * (n_clashes - before.n_clashes)


@routine
def mark_change(draft: Draft, a: Side, b: Side, settings: Any) -> float:
    """The change in fees, disorder and penalties, on both ways up to where they meet."""
    sets, after = draft.marks.sets, draft.marks.scratch
    for word in range(sets.shape[2]):
        from_a, kept_a = split_word(draft, sets, a, word)
        from_b, kept_b = split_word(draft, sets, b, word)
        after[0, word], after[1, word] = kept_a | from_b, kept_b | from_a
    change, bin_a, bin_b = 0.0, a.bin, b.bin
    kind_a, kind_b, above_a, above_b = a.kind, b.kind, a.parent, b.parent
    while True:
        draft.totals[0].work += 8 + 2 * sets.shape[2]
        change += _energy_change(draft, bin_a, kind_a, 0, settings)
        change += _energy_change(draft, bin_b, kind_b, 1, settings)
        if above_a == above_b or a.n_given + b.n_given == 0:
            return change
        for word in range(sets.shape[2]):
            after[0, word] |= from_siblings(sets, bin_a, above_a, word)
            after[1, word] |= from_siblings(sets, bin_b, above_b, word)
        bin_a, bin_b = above_a, above_b
        kind_a, kind_b = as_int(draft.nodes[bin_a].kind), as_int(draft.nodes[bin_b].kind)
        above_a, above_b = as_int(draft.nodes[bin_a].parent), as_int(draft.nodes[bin_b].parent)
