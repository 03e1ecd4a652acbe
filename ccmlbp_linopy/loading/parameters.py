"""What tunes the search with shapes. None of it bears on correctness."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Repacking:
    """One run of ruin and recreate. Heats, bonuses and penalties are in prices of a typical bin."""

    first_heat: float = 0.002
    last_heat: float = 0.002
    fill_bonus: float = 0.1  # times the square of a bin's fill, so that free room gathers in few bins
    penalty_growth: float = 1e-4  # for each step that a thing stays outside
    most_from_outside: int = 12  # things that a step tries to put in, besides those that it takes out
    most_ruined_bins: int = 5
    most_ruined_things: int = 6  # of one bin, unless it is emptied
    most_draws: int = 4  # a ruined bin is the emptiest of up to so many
    share_emptied: float = 0.6
    share_pushed: float = 0.5  # of ruined bins whose things then slide towards the origin
    share_by_penalty: float = 0.2  # of steps that sort things by their penalty and not by their worth
    order_noise: float = 1.5
    noise: float = 0.3  # in the score of a place
    gap_offset: float = 0.02  # a place scores the product of its three gaps, each increased by this
    by_fill: float = 4.0  # how much a place in a fuller bin is preferred


WITH_GOAL = Repacking()
WITHOUT_GOAL = Repacking(first_heat=0.005, last_heat=0.001, fill_bonus=0.6)
