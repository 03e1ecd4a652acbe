import numpy as np
import pytest

from tests.geometry.rooms import best_within, random_case


@pytest.mark.parametrize("scale", [1, 9973])
def test_every_load_keeps_the_rules_the_counts_and_the_limits(scale):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n_kinds = rng.integers(1, 8)
        case = random_case(rng, rng.integers(8, [40, 20, 20]) * scale, n_kinds, 2 * scale, 9 * scale)
        most = rng.integers(0, rng.choice([4, 40]), n_kinds)
        amounts, limits = rng.integers(0, 9, (n_kinds, 2)), [rng.integers(20, 400), 2**61]
        filler = case.filler(most, amounts, limits)
        fixed = filler.greedy(most // 3, rng.random(n_kinds))[0] if seed % 2 else None
        counts, values = rng.integers(most // 2, most + 1), case.volumes * rng.random(n_kinds)
        layouts = best_within(filler.search(counts, values, fixed), 0.04 if seed % 5 == 0 else 0.002)
        worths = [values[layout.kind].sum() for layout in layouts]
        assert worths == sorted(set(worths))
        for layout in layouts[:1] + layouts[1:][-2:]:
            assert not case.faults(fixed, layout), seed
            assert (case.counts(layout) <= counts).all()
            assert (case.counts(layout) @ amounts <= limits).all()
