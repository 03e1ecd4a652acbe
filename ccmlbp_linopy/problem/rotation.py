"""The ways in which a thing may be turned."""

from ccmlbp_linopy.problem.errors import InputError

SIDES = ("length", "width", "height")
ANY, UPRIGHT, NONE = "any", "upright", "none"

# A turn says which of a thing's own sides lies along its bin's length, width and height.
TURNS = ((0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 0, 1), (1, 2, 0), (2, 1, 0))


def to_rotation(value: object, what: str) -> str:
    """One spelling for each meaning: `any`, `upright`, `none`, or the sides that may be vertical."""
    words = {word.strip() for word in value.lower().split("|")} if isinstance(value, str) else set()
    if words in ({ANY}, set(SIDES)):
        return ANY
    if words in ({UPRIGHT}, {"height"}):
        return UPRIGHT
    if words == {NONE}:
        return NONE
    if words and words < set(SIDES):
        return "|".join(side for side in SIDES if side in words)
    raise InputError(
        f"{what} must be any, upright, none, or the sides that may be vertical, as in height|width, "
        f"not {str(value)[:40]!r}"
    )


def allowed_turns(rotation: str) -> tuple[tuple[int, int, int], ...]:
    if rotation == NONE:
        return TURNS[:1]
    vertical = {ANY: SIDES, UPRIGHT: ("height",)}.get(rotation) or rotation.split("|")
    return tuple(turn for turn in TURNS if SIDES[turn[2]] in vertical)
