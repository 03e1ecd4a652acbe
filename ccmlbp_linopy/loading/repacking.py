"""Ruin and recreate on some bins of a plan: take a few things out, and put them back as well as they fit."""

from collections.abc import Generator, Sequence
from dataclasses import asdict

import numpy as np

from ccmlbp_linopy.loading.kernels import arrays
from ccmlbp_linopy.loading.kernels.arrays import CLOSED, WHOLE_BASE, Bins, Kinds, Lists, Types, Words
from ccmlbp_linopy.loading.kernels.repacking import repack
from ccmlbp_linopy.loading.level import Level, LevelPlan, Load
from ccmlbp_linopy.loading.parameters import Repacking
from ccmlbp_linopy.loading.settling import dropped
from ccmlbp_linopy.problem.scaled import Ints

_SECONDS_A_STEP = 8e-9
_STEPS_A_CALL = 1_000_000
MOST_BINS = 120  # in one run
MOST_REPACKED = 80  # things in one bin
_MOST_SPACES = 160
_MOST_OUTSIDE = 2000


class Repacker:
    """One run, on all the bins of a plan or on a sample of them."""

    def __init__(
        self, level: Level, plan: LevelPlan, settings: Repacking, has_goal: bool, rng: np.random.Generator
    ) -> None:
        loads, self._untouched = _sample(level, plan, rng)
        left = level.left_by(plan) * level.admitted.any(axis=1)
        outside = rng.permutation(np.repeat(np.arange(len(left)), np.minimum(left, MOST_REPACKED)))[
            :_MOST_OUTSIDE
        ]
        everything = np.concatenate([outside, *(load.kinds for load in loads)])
        self.is_whole = not self._untouched
        self.is_idle = not loads and not len(outside)
        self._present = present = np.unique(everything)
        self._settings, self._level = settings, level
        self._runs = np.zeros(1, arrays.RUN)
        self._run = run = self._runs[0]
        self._kinds = _kinds(level, present, run)
        self._types = _types(level, level.stock_after(plan), bool(run["has_top_loads"]))
        in_use = np.bincount(np.array([load.type for load in loads], np.int64), minlength=len(level.types))
        self._types.facts["appeal"] = np.sqrt(1 + in_use)
        n_bins = len(loads) + 2 + min(len(loads) // 8 + len(outside), 20)
        n_things = min(MOST_REPACKED, len(everything))
        self._bins, self._saved, self._best = (
            _bins(n_bins, n_things, n_spaces, self._kinds) for n_spaces in (_MOST_SPACES, _MOST_SPACES, 0)
        )
        for index, load in enumerate(loads):
            n_held = len(load.kinds)
            self._bins.facts[["type", "n_things"]][index] = load.type, n_held
            self._bins.kinds[index, :n_held] = np.searchsorted(present, load.kinds)
            self._bins.boxes[index, :n_held] = load.boxes
            self._bins.boxes[index, :n_held, 3:] += load.boxes[:, :3]
        self._lists = _lists(len(everything), n_bins)
        self._lists.outside[: len(outside)] = np.searchsorted(present, outside)
        for name, value in asdict(settings).items():
            run[name] = value
        prices = [level.price_of(load) for load in loads]
        run["typical_price"] = np.mean(prices) if any(prices) else level.typical_price
        run["best_cost"] = sum(prices) + level.penalty[outside].sum()
        run["n_outside"], run["has_goal"], run["random"] = len(outside), has_goal, rng.integers(2**63)
        self._kinds.facts["penalty"] = level.worth[present] if has_goal else level.penalty[present]

    def run(self, seconds: float) -> Generator[float | LevelPlan, None, None]:
        """Yields its work, and each cheaper plan. It cools down in the given time."""
        run, settings = self._run, self._settings
        n_steps = min(_STEPS_A_CALL, int(seconds / _SECONDS_A_STEP / 8))
        n_calls = round(seconds / _SECONDS_A_STEP / n_steps)
        for heat in np.geomspace(settings.first_heat, settings.last_heat, n_calls):
            run["temperature"], n_improvements = heat * run["typical_price"], run["n_improvements"]
            repack(
                self._bins,
                self._saved,
                self._best,
                self._kinds,
                self._types,
                self._lists,
                self._runs,
                n_steps,
            )
            if run["n_improvements"] > n_improvements:
                yield self._best_plan()
            yield n_steps * _SECONDS_A_STEP

    def _best_plan(self) -> LevelPlan:
        plan, best = LevelPlan(self._untouched), self._best
        for index in np.flatnonzero(best.facts["type"] != CLOSED).tolist():
            type_, n_held = int(best.facts["type"][index]), best.facts["n_things"][index]
            boxes = best.boxes[index, :n_held].copy()
            boxes[:, 3:] -= boxes[:, :3]
            if self._level.types.rooms[type_] and not self._types.facts["needs_rest"][type_]:
                boxes = dropped(boxes)
            plan.add(Load(type_, self._present[best.kinds[index, :n_held]], boxes))
        return plan


def _sample(
    level: Level, plan: LevelPlan, rng: np.random.Generator
) -> tuple[list[Load], list[tuple[Load, int]]]:
    """The bins to repack, which are mostly the least well used, and the others."""
    loads = list(plan)
    copies = np.array([copies * (len(load.kinds) <= MOST_REPACKED) for load, copies in loads], np.int64)
    bins = np.repeat(np.arange(len(loads)), np.minimum(copies, MOST_BINS))
    if len(bins) > MOST_BINS:
        use = np.array([level.worth[load.kinds].sum() / max(level.price_of(load), 1e-9) for load, _ in loads])
        bins = bins[np.argsort(use[bins] * rng.uniform(0.6, 1, len(bins)))[:MOST_BINS]]
    taken = np.bincount(bins, minlength=len(loads)).tolist()
    others = [(load, copies - n) for (load, copies), n in zip(loads, taken, strict=True) if copies > n]
    return [loads[index][0] for index in bins.tolist()], others


def _kinds(level: Level, present: Ints, run: np.void) -> Kinds:
    things = level.things.take(present)
    facts = np.zeros(len(things), arrays.KIND)
    for name in ("n_turns", "volume", "weight", "top_load"):
        facts[name] = getattr(things.solids, name)
    facts["zone"], facts["worth"] = level.zone[present], level.worth[present]
    facts["cost_if_left"], facts["must_go"] = level.penalty[present], np.isinf(things.cost_if_left)
    classes, groups, vertices = (
        sorted(set().union(*(labels[field] for labels in things.labels))) for field in range(3)
    )
    words = [
        _words([labels[field] for labels in things.labels], names)
        for field, names in enumerate((classes, groups, vertices))
    ]
    shunned = _words([labels.shunned for labels in things.labels], vertices)
    run["n_class_words"], run["n_group_words"] = words[0].shape[1], words[1].shape[1]
    run["has_top_loads"] = np.isfinite(things.solids.top_load).any()
    run["shortest_side"] = things.solids.extents[:, 0].min(initial=2**62).clip(min=1)
    run["least_volume"] = things.solids.volume.min(initial=2**62)
    kinds = Kinds(
        facts=facts,
        extents=things.solids.extents,
        amounts=things.amounts,
        labels=np.hstack(words),
        shunned=np.hstack([np.zeros_like(words[0]), np.zeros_like(words[1]), shunned]),
        admitted=level.admitted[present],
    )
    return Kinds._make(map(np.ascontiguousarray, kinds))  # any other order would be compiled again


def _words(sets: Sequence[frozenset[int]], names: Sequence[int]) -> Words:
    place = {name: index for index, name in enumerate(names)}
    bits = np.zeros((len(sets), -(-len(names) // 64) * 64), bool)
    for row, members in enumerate(sets if names else ()):
        bits[row, [place[name] for name in members if name in place]] = True
    return np.packbits(bits, axis=1).view(np.uint64)


def _types(level: Level, stock: Ints, has_top_loads: bool) -> Types:
    types = level.types
    facts = np.zeros(len(types), arrays.TYPE)
    facts["class_limit"], facts["stock"], facts["fee"] = types.class_limit, stock, types.fee
    facts["price"], facts["volume"] = level.price, np.inf
    for row, room in zip(facts, types.rooms, strict=True):
        if room is not None:
            row["length"], row["width"], row["height"] = room.sides
            row["volume"], row["support"] = room.volume, -(-room.support * WHOLE_BASE // 1)
            row["needs_rest"] = has_top_loads or room.support > 0
    return Types(facts, np.ascontiguousarray(types.limits))


def _bins(n_bins: int, n_things: int, n_spaces: int, kinds: Kinds) -> Bins:
    facts = np.zeros(n_bins, arrays.BIN)
    facts["type"] = CLOSED
    return Bins(
        facts=facts,
        kinds=np.zeros((n_bins, n_things), np.int64),
        boxes=np.zeros((n_bins, n_things, 6), np.int64),
        spaces=np.empty((n_bins, n_spaces, 6), np.int64),
        held=np.zeros((n_bins, kinds.amounts.shape[1]), np.int64),
        labels=np.zeros((n_bins, kinds.labels.shape[1]), np.uint64),
    )


def _lists(n_things: int, n_bins: int) -> Lists:
    return Lists(
        outside=np.zeros(n_things, np.int64),
        pending=np.zeros(n_things, np.int64),
        keys=np.zeros(n_things),
        saved=np.zeros(n_bins, np.int64),
        pieces=np.zeros((6 * _MOST_SPACES + 1, 6), np.int64),
        carried=np.zeros(MOST_REPACKED),
        by_height=np.zeros(MOST_REPACKED, np.int64),
        spot=np.zeros((1, 6), np.int64),
        trial=np.zeros((1, 6), np.int64),
    )
