"""Quick proofs that an order is impossible, in the order's own words."""

from ccmlbp_linopy.problem.instance import Instance


def explain_infeasible(instance: Instance) -> str | None:
    """A reason why no packing can exist. None means that no simple reason was found."""
    for item in instance.items:
        if item.quantity and all(item.size > bin_.capacity for bin_ in instance.levels[0]):
            return f"item {item.name!r} fits no bin"
    return None
