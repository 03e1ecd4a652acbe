"""The choice of things within some limits, whatever their shapes."""

from ccmlbp_linopy.compiled.jit import kernel
from ccmlbp_linopy.geometry.kernels.stacking import Floats
from ccmlbp_linopy.problem.scaled import Ints

_ROUNDS = 10


@kernel
def balance_sizes(counts: Ints, values: Floats, shares: Floats, sizes: Floats, scratch: Floats) -> None:
    """Weigh each kind's shares of the limits into one size, with about the prices of the linear program.

    Each round takes the densest things until their sizes fill the priced limits, and then raises the
    prices of the limits that they break.
    """
    n_limits = shares.shape[1]
    prices, used, density = scratch[:n_limits], scratch[n_limits : 2 * n_limits], scratch[2 * n_limits :]
    for limit in range(n_limits):
        prices[limit] = 1.0
    for round_ in range(_ROUNDS + 1):
        free = 0.0
        for limit in range(n_limits):
            free, used[limit] = free + prices[limit], 0.0
        for kind in range(len(counts)):
            sizes[kind] = 0.0
            for limit in range(n_limits):
                sizes[kind] += shares[kind, limit] * prices[limit]
            density[kind] = values[kind] / sizes[kind]
        while free > 0 and round_ < _ROUNDS:
            best, densest = -1, 0.0
            for kind in range(len(counts)):
                if density[kind] > densest:
                    best, densest = kind, density[kind]
            if best < 0:
                break
            for limit in range(n_limits):
                used[limit] += min(counts[best], free / sizes[best]) * shares[best, limit]
            free, density[best] = free - counts[best] * sizes[best], 0.0
        for limit in range(n_limits):
            prices[limit] *= min(2.0, max(0.5, used[limit])) ** (3 / (1 + round_))


@kernel
def choose_counts(
    counts: Ints,
    values: Floats,
    amounts: Ints,
    free: Ints,
    rates: Floats,
    to_beat: float,
    chosen: Ints,
    most_steps: int,
) -> tuple[bool, int]:
    """Branch and bound, for counts worth more than `to_beat`. They go into chosen[0]; chosen[1] is scratch.

    `rates[kind, limit]` is the most value for one of the limit among the kinds from there on. Returns
    whether any were found, and the steps taken.
    """
    taken, value, kind, steps, is_found = chosen[1], 0.0, 0, 0, False
    while steps < most_steps:
        steps += 10 * len(free)
        is_promising = kind < len(counts)
        count = counts[kind] if is_promising else 0
        for limit in range(len(free) if is_promising else 0):
            is_promising &= value + (free[limit] + 1e-9) * rates[kind, limit] > to_beat
            if amounts[kind, limit]:
                count = min(count, free[limit] // amounts[kind, limit])
        if is_promising:
            taken[kind] = count
        else:  # take one fewer of the last kind of which there are any
            kind, count = kind - 1, -1
            while kind >= 0 and not taken[kind]:
                kind -= 1
            if kind < 0:
                break
            taken[kind] -= 1
        value += count * values[kind]
        for limit in range(len(free)):
            free[limit] -= count * amounts[kind, limit]
        kind += 1
        if value > to_beat * (1 + 1e-9):
            to_beat, is_found = value, True
            for index in range(len(counts)):
                chosen[0, index] = taken[index] if index < kind else 0
    return is_found, steps
