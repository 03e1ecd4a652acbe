"""The settings that steer the search. None of them bears on correctness.

A solve gets one `Parameters`, and hands each part its own section. A constant that matters only inside one
module stands at the top of that module. All seconds are nominal: see `Work`.
"""

from dataclasses import dataclass, field, replace


class Work:
    """What each step costs in nominal seconds. The parts take turns by these, not by the clock."""

    longest_step = 0.05  # so that the time limit and Ctrl-C are noticed
    idling = 0.003  # of a task that has nothing to do
    preprocessing = 0.001
    building = 0.004  # a selection model
    building_per_column = 2e-5
    lp_call = 1.5e-4
    lp_call_per_column = 2.5e-7
    iteration = 7.5e-6  # of the simplex method
    iteration_per_column = 1.5e-8
    iteration_per_entry = 3e-9
    pricing_call = 2e-4
    knapsack_step = 2e-9
    tree_pricing_call = 1e-3
    tree_pricing_step = 2.5e-9
    rival_free_step = 1.5e-9
    dive_step = 2e-4
    diver_set_up = 2e-3
    greedy_call = 5e-4
    greedy_per_item = 4e-7
    annealing_step = 2.2e-9  # for each node or word that it visits
    subset_set_up = 1e-7  # for each content and level
    subset_level = 3e-4
    subset_step = 4e-9
    exact_set_up = 3e-4
    exact_set_up_per_node = 1e-6
    exact_step = 4e-8
    exact_step_per_item = 2e-10


@dataclass(frozen=True, kw_only=True)
class Shares:
    """Each task's claim on the thread, where annealing has up to 1."""

    proving: float = 2.0  # for branch and price, or for the exact search while that holds up the bound
    items_for_proving: int = 150  # with more, that claim shrinks in proportion, since a proof is less likely
    least_proving: float = 0.3  # the fraction of the claim below which it does not shrink
    waiting: float = 0.2  # the fraction for branch and price while it waits for its cheapest candidate
    spare_exact: float = 0.25  # the fraction for candidates that do not hold up the bound
    promising_exact: float = 0.75  # the same, while the cheapest of them would close half of the gap
    unseen_candidate: float = 1.5  # the factor while some candidate has not had a quick look
    items_for_improving: int = 100  # with fewer, annealing's claim shrinks, since the exact search will do
    least_improving: float = 0.5  # the claim below which it does not shrink
    stalled_improving: float = 0.5  # the factor on it while several runs in a row have gained nothing
    outdone_improving: float = 0.3  # the factor instead, while the best packing is the exact search's
    first_packing: float = 5.0  # for annealing while there is no packing
    helped_improving: float = 0.02  # for annealing where other threads anneal too
    helped_improving_while_waiting: float = 0.3  # the same, while branch and price waits
    diving: float = 3.0  # for dives on an order of one level
    diving_trees: float = 2.0  # for dives with trees
    beside_trees: float = 0.4  # the factor on annealing's claim where there are such dives
    subsets: float = 10.0  # for the dynamic program of a small order
    aggregating: float = 2.0  # for the order with similar types merged
    refilling: float = 2.0  # for refilling level-1 bins, where items may be left
    recolouring: float = 2.0  # for packing an order with many conflicts from the top down, until that stalls
    prepacking: float = 2.0  # for packing a large order level by level


@dataclass(frozen=True, kw_only=True)
class Bounding:
    """Which selection models are tried, and for how long."""

    kinds_of_a_small_order: int = 40  # up to here, patterns alone are tried before linopy is loaded
    seconds_without_linopy: float = 0.25  # for that try
    items_for_room_first: int = 150  # with more, on several levels, the rows of room alone give a first bound
    seconds_for_room: float = 0.08  # for that model
    kinds_of_a_large_order: int = 120  # past this, a model with no patterns gives a first bound
    seconds_without_patterns: float = 0.4  # for that model
    seconds_on_trust: float = 20.0  # for graphs alone, which are twice as quick as with patterns for classes
    few_objects: int = 400  # the most kinds that a cover has in the first model with patterns
    seconds_with_few_objects: float = 1.5  # for that model
    most_arcs: int = 1500  # in a level's graph of sizes; a level that needs more gets patterns
    most_candidates: int = 24  # branch and price pauses while so many wait for the exact search


@dataclass(frozen=True, kw_only=True)
class Branching:
    """Branch and price over one selection model."""

    pricing_rounds: int = 2000  # the most at one node
    tailing_off: float = 0.03  # pricing ends once it could gain only this share of the way to the cutoff
    probes_per_node: int = 8  # variables that strong branching tries, of those with no pseudo-costs yet
    probe_iterations: int = 24  # of the simplex method, for each try
    dive_up_from: float = 0.3  # the fraction above which a dive rounds up, since more bins are easier to pack
    diving_share: float = 0.7  # of the nodes, which follow a dive and not the best bound
    horizon: float = 0.1  # a node is put back at this share of the way from the best bound to the cutoff
    diving_horizon: float = 0.4  # the same, for a node of a dive
    backtracks: int = 30  # times that a dive may go back to the other branch of its latest node
    nodes_before_diving: int = 30  # which all follow the best bound
    most_stored_bases: int = 20_000  # open nodes that keep their parent's basis
    most_open_nodes: int = 300_000  # past this it only dives, which keeps its memory in check


@dataclass(frozen=True, kw_only=True)
class Aggregating:
    """The relaxation in which similar bin types are one."""

    similarity: tuple[float, ...] = (1.25, 1.25, 1.05)  # the highest ratios of capacity, size and cost
    least_stock: int = 4  # a type with less adds few selections, and stays apart
    refutations_before: int = 12  # it starts once so many selections have been refuted


@dataclass(frozen=True, kw_only=True)
class Trees:
    """Columns that are whole trees, for orders with many conflicts."""

    most_kinds: int = 150  # of items, in an order that gets trees
    most_types: int = 500  # of bins, in such an order
    most_contents: int = 20_000  # with equally many items
    most_splits: int = 200_000  # of all contents; pricing then takes up to 0.4 s
    few_splits: int = 10_000  # with more, trees that know only volumes give a first bound
    most_items: int = 200  # in an order that gets those
    most_volumes: int = 256  # steps of their grid, up to the largest content
    work_for_sets: int = 40_000_000  # the most, in one search for their contents
    least_rivals: float = 4  # of the average vertex, in such an order
    seconds_before_volumes: float = 0.25  # for graphs, which do better where conflicts cost little
    seconds_for_volumes: float = 10.0  # for that model
    seconds_per_diver: float = 20.0  # times the round; then it starts afresh, and forgets its trees
    polishing_turns: int = 3  # of annealing, for each packing from a dive


@dataclass(frozen=True, kw_only=True)
class Subsets:
    """The dynamic program over the subsets of a small order's items."""

    most_contents: int = 2**16  # subsets of an order that gets it
    most_types: int = 40  # of bins, in such an order
    most_single_bins: int = 8  # types with a stock of 1, in such an order
    most_tracked: int = 10  # tares and stocks, after which it gives up
    most_in_front: int = 1000  # ways for one content, likewise
    most_ways: int = 2_000_000  # in all, likewise; this bounds its memory


@dataclass(frozen=True, kw_only=True)
class Prepacking:
    """Packing a large order level by level."""

    seconds_above: float = 1.5  # for each level above the first, times the number of the round
    near: float = 1.04  # a packing within this factor of the best cost is annealed
    near_after_polish: float = 1.005  # one that is then within this factor keeps its size of bundle in use


@dataclass(frozen=True, kw_only=True)
class Refilling:
    """Filling level-1 bins anew by diving, where items may be left."""

    most_bins: int = 60  # on level 1; with more, they are not held to the limits above them
    seconds: float = 0.01  # for further dives after the first
    near: float = 1.05  # a result within this factor of the best cost is annealed


@dataclass(frozen=True, kw_only=True)
class Exact:
    """The attempts to pack or refute a selection."""

    quick_look_seconds: float = 0.006  # that each candidate gets at once
    rank_exponent: float = 1.5  # after that, the r-th cheapest gets 1 / r ** this of the cheapest one's time
    spare_rank_exponent: float = 0.5  # the same, while none holds up the bound and any packing is a gain
    items_in_open_attempts: int = 200_000  # bounds the memory of the attempts that are under way
    seconds_per_turn: float = 0.008  # of a race; turns grow as in Luby's restarts
    seconds_per_slice: float = 0.002  # of one call of the kernel
    steady_share: float = 0.3  # of a turn, for the search that is never restarted
    most_steady_share: float = 4.0  # to which that share can grow, as selections are refuted
    order_noise: float = 0.6  # on the capacities by which a restart orders the bins
    bins_nested_anew: tuple[int, ...] = (6, 9, 12)  # on each level, by a restart: one of these
    refilling_share: float = 2.5  # of a turn, for restarts that keep most of the trees that were filled
    seconds_per_refill: float = 0.004  # for each of those
    suggesting_share: float = 3.0  # of a turn, for the relaxation until it has given a first nesting
    relaxation_share: float = 0.125  # of a turn, for the relaxation after that
    diving_share: float = 1.0  # of a turn, for dives on one level
    items_for_diving_first: int = 300  # with more, the dives go first
    diving_lead: float = 20  # the factor on their share then
    failure_slots: int = 2**18  # in the table of states that are known to fail
    most_remembered_items: int = 2_000_000  # in the packings of single levels


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The settings of one run of annealing."""

    hot: float = 0.04  # the first temperature, in mean bin costs
    cold: float = 0.008  # the last one
    load_penalty: float = 1.9  # in what a unit of load costs, on its level and above
    class_penalty: float = 1.3  # in mean bin costs, or in those of the level if they are higher
    strictness: float = 1.0  # a factor on all penalties at the start
    mixing: float = 0.3  # in temperatures: a price on every class in every bin, to draw classes together
    pull: float = 0.5  # in class penalties: the reward for each step of a class on its way out of a bin
    focus: float = 33  # the percentage of moves that start at a violation
    growth: float = 0.045  # of the weight of a violation, for each sweep that it lasts
    decay: float = 0.0025  # of that weight, for each sweep that the limit is kept
    sweep: float = 8  # steps for each object
    nearby: float = 35  # the percentage of partners that are sought under a common bin
    mates: float = 38  # the percentage that are sought among bins with a label in common
    slack_reward: float = 0.2  # the share of its cost that a bin would get back if it were all but empty
    fee_weight: float = 1.0  # a factor on the fees for groups
    disorder: float = 0.0  # in mean bin costs: the price of a unit of disorder
    frozen_stock: bool = False  # look for any packing into the bins at hand, whatever those cost
    freezes: bool = True  # it ends by driving all violations out, whatever that does to the packing
    only_transfers: bool = False  # the moves are those of graph colouring, and no bin changes its type


_FROZEN = Schedule(
    frozen_stock=True,
    hot=0.14,
    load_penalty=3,
    class_penalty=0.4,
    mixing=0.08,
    pull=0.8,
    sweep=18,
    slack_reward=0,
)
_FOR_ANY_PACKING = (
    Schedule(frozen_stock=True, focus=60, slack_reward=0),
    replace(_FROZEN, growth=0.15, decay=0.005, sweep=6),
    replace(_FROZEN, hot=0.3, cold=0.03, load_penalty=5),
)
_ROUGH = Schedule(hot=0.06, class_penalty=0.4, slack_reward=0)
# A clash counts on every level above it, so at the usual penalty none would ever be risked.
_WITH_CONFLICTS = Schedule(hot=0.1, load_penalty=1.2, class_penalty=0.1)
_COLOURING = Schedule(
    frozen_stock=True,
    only_transfers=True,
    hot=0.3,
    cold=0.25,
    class_penalty=1,
    growth=0.005,
    decay=0.005,
    focus=50,
    nearby=0,
    slack_reward=0,
)
_NESTING = Schedule(hot=0.15, cold=0.01, load_penalty=1.2, class_penalty=3)


@dataclass(frozen=True, kw_only=True)
class Improving:
    """Which runs of annealing are made, and how long they are."""

    free: Schedule = field(default_factory=Schedule)  # for a run that may change the bins
    # For a run that tries to pack a given selection. Freezing would wreck what the next run is to start from.
    frozen: Schedule = field(default_factory=lambda: replace(_FROZEN, freezes=False))
    rough: Schedule = _ROUGH  # for a run that fills a given selection where items may be left
    with_conflicts: Schedule = _WITH_CONFLICTS  # for every other run on an order with conflicts
    reheated: Schedule = field(default_factory=lambda: Schedule(hot=0.12))  # for some runs from the best
    large: Schedule = field(default_factory=lambda: Schedule(slack_reward=0.7, load_penalty=2.5))
    for_any_packing: tuple[Schedule, ...] = _FOR_ANY_PACKING  # in turn, while there is no packing
    few_objects: int = 400  # up to here a run may start from scratch; with more, the order is large
    runs_before_stalled: int = 3  # in a row with no gain, on an order that is not large
    first_steps_per_object: int = 2000  # in the first run; the n-th is n times as long
    most_first_steps: int = 4_000_000  # in the first run, whatever the order's size
    coolings: tuple[float, ...] = (0.25, 0.8, 0.06)  # factors on the temperatures of a large order, in turn
    cooling_with_groups: float = 0.25  # a further factor, since no move gathers scattered groups again
    polishing: float = 0.25  # the factor on the temperatures for a packing from another part
    polishing_steps_per_item: int = 2000  # for such a packing
    most_polishing_steps: int = 20_000_000  # whatever its size
    candidate_share: float = 0.7  # of the runs with a frozen stock; the others round the LP
    close_margin: float = 1.04  # the greedy heuristic is close while it is within this factor of the best
    replanning_when_close: float = 3e-7  # seconds of replanning for each step of annealing, while it is close
    replanning_otherwise: float = 5e-9  # the same, while it is not
    replanning_unpacked: float = 3e-9  # the same, while there is no packing
    replanning_with_leaving: float = 1e-8  # the same, where items may be left
    rough_steps_per_item: int = 1000  # in a run with the `rough` schedule
    least_leaving_steps: int = 20_000  # in a run on such an order, whose first packing may be empty
    leaving_coolings: tuple[float, ...] = (0.03, 0.1, 0.3)  # factors on the temperatures of its runs, in turn


@dataclass(frozen=True, kw_only=True)
class Recolouring:
    """Packing an order with many conflicts from the top down."""

    colouring: Schedule = _COLOURING  # for sharing the items out among the top-level bins
    nesting: Schedule = _NESTING  # for choosing the bins below those
    most_items: int = 2000  # in an order that gets it
    least_rivals: float = 4  # of the average vertex, in such an order
    room: float = 1.6  # in all the top-level bins of a colouring, for each unit of volume
    steps_per_item: int = 40_000  # of each run in the first round; the n-th has the root of n times as many
    most_first_steps: int = 8_000_000  # whatever the order's size


@dataclass(frozen=True, kw_only=True)
class Parameters:
    shares: Shares = field(default_factory=Shares)
    bounding: Bounding = field(default_factory=Bounding)
    branching: Branching = field(default_factory=Branching)
    aggregating: Aggregating = field(default_factory=Aggregating)
    trees: Trees = field(default_factory=Trees)
    subsets: Subsets = field(default_factory=Subsets)
    prepacking: Prepacking = field(default_factory=Prepacking)
    refilling: Refilling = field(default_factory=Refilling)
    exact: Exact = field(default_factory=Exact)
    improving: Improving = field(default_factory=Improving)
    recolouring: Recolouring = field(default_factory=Recolouring)


DEFAULTS = Parameters()
