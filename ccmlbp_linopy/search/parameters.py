"""Every tuning constant of the search, by the part that it tunes. None of them bears on correctness."""

from dataclasses import dataclass, replace


class Work:
    """What each step costs in nominal seconds. The parts take turns by these, not by the clock."""

    longest_step = 0.05  # so that the time limit and Ctrl-C are noticed
    idling = 0.003  # of a task that has nothing to do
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
    dive_step = 2e-4
    diver_set_up = 2e-3
    greedy_call = 5e-4
    greedy_per_item = 4e-7
    annealing_step = 2.2e-9  # for each node or word that it visits
    exact_set_up = 3e-4
    exact_set_up_per_unit = 1e-6
    exact_step = 4e-8
    exact_step_per_item = 2e-10


class Shares:
    """Each task's claim on the thread, where the local search has up to 1."""

    proving = 2.0  # for the selection tree, or else for the exact search while that holds up the bound
    items_for_proving = 150  # with more, the claim shrinks in proportion, since a proof is ever less likely
    least_proving = 0.3  # as a fraction of the full claim
    waiting_tree = 0.2  # the fraction for a tree that waits for its cheapest candidate
    spare_exact = 0.25  # the fraction for candidates that do not hold up the bound
    unseen_candidate = 1.5  # the factor while some candidate has not had a quick look
    items_for_improving = 100  # with fewer, its claim shrinks: the exact search will find the optimum
    least_improving = 0.5
    first_packing = 5.0  # for the local search while there is no packing
    diving = 3.0  # on one level
    diving_trees = 2.0  # where conflicts are many
    beside_trees = 0.4  # the factor on the local search's claim then
    aggregating = 2.0  # once many selections have been refuted
    prepacking = 2.0  # on a large order
    helped_search = (0.02, 0.3)  # where other threads search too: while the tree works, and while it waits


class Bounding:
    kinds_of_a_small_order = 40  # up to here, patterns alone are tried before linopy is loaded
    seconds_without_linopy = 0.25
    kinds_of_a_large_order = 120  # past this, a model with no patterns gives a first bound
    seconds_without_patterns = 0.4
    seconds_on_trust = 20.0  # in graphs alone, which are twice as quick as with patterns for the classes
    few_objects = 400  # the most kinds that a cover has in the first model
    seconds_with_few_objects = 1.5
    most_nested_objects = 300  # for a cover of the items in an upper level's bins
    most_arcs = 1500  # in a level's graph of sizes; a level that needs more gets patterns
    most_tokens = 24  # a class limit above this gets no graph of tokens
    cramping_class_limit = 2  # up to this limit on level 1, its graph is not enough and it gets patterns too
    class_pressure = 0.7  # the part of the class room that must be needed for strands to be worth their cost
    typical_class_quantiles = (0.15, 0.45, 0.8, 1.0)  # the class volumes that get a row of class room each
    volume_grid = 4096  # steps, in the knapsack for the most volume that a bin can have nested in it
    most_access_rows = 32  # lists of allowed bins with rows of their own, on each level
    clique_starts = 24  # vertices from which a clique of conflicts is grown
    types_per_tally = 4  # the least bin types between two counts that are branched on
    most_tallies = 48
    most_types_compared = 400  # for dominance, which takes cubic time
    similarity = (1.25, 1.25, 1.05)  # the ratios of capacity, size and cost up to which types are aggregated
    least_aggregated_stock = 4  # types with less add few selections
    refutations_before_aggregating = 12
    columns_per_licensed_row = 2  # room left for patterns under a licence's size limit
    pricing_rounds = 2000  # at one node
    probes_per_node = 8  # of strong branching, for variables that have no pseudo-costs yet
    probe_iterations = 16
    dive_up_from = 0.3  # the fractional part above which a dive rounds up, since more bins are easier to pack
    diving_share = 0.25  # of the nodes, which follow a dive and not the best bound
    backtracks = 12  # of a dive, to the other branch of its latest node
    nodes_before_diving = 40
    most_stored_bases = 20_000
    most_open_nodes = 300_000  # past this the tree only dives, which keeps its memory in check
    most_candidates = 24  # the tree pauses while so many wait for the exact search


class Patterns:
    most_objects = 2500  # kinds in one cover
    most_class_slots = 6  # the highest class limit that the knapsack's tables count
    columns_per_round = 60
    most_entries_per_round = 6000
    most_uses = 3  # of one object by the patterns of a round, to make them diverse
    # By effort, which rises when pricing finds no column but cannot prove that there is none.
    search_work = (100_000, 1_000_000, 10_000_000, 40_000_000)
    table_cells = (500_000, 1_000_000, 4_000_000, 8_000_000)
    finest_grid = (2048, 8192, 32768, 131072)
    coarsest_grid = 64
    smoothing = 0.5  # Wentges: the weight of the best duals so far in those that are priced
    spare_columns = 500  # the pool has room for these, and for some for each row
    columns_per_row = 6
    dive_penalty = 30  # for leaving an object out, in costs of the dearest bin
    dive_patience = 10_000  # rounds of pricing at one node
    most_discrepancies = 3
    first_dive_seconds = 5.0  # where there is one packing to find for each of many lots
    dives_per_turn = 8
    dive_noise = 0.2  # on the LP's values, in later dives


class Trees:
    most_kinds = 150  # of items
    most_types = 500
    most_contents = 20_000  # with equally many items
    most_splits = 200_000  # pricing then takes up to 0.4 s
    few_splits = 10_000  # with more, graphs alone give a first bound
    finest_grid = 1024  # steps in a level's largest capacity
    seconds_per_diver = 20.0  # times the round; then it starts afresh, and forgets its trees
    polishing_turns = 3  # of annealing, for each packing from a dive


class Constructing:
    first_margin = 0.02  # of room, over what the sizes need, in the bins to use first
    tiers = (1, 1.05, 1.3, 3)  # multiples of those bins that are offered in turn, before the whole stock
    failures_per_item = 8  # bins opened in vain, before the heuristic gives up
    swap_share = 0.3  # of the changes to a plan: swap two labels
    eagerness_share = 0.05
    guided_share = 0.5  # of the other changes: take the bins of the selection model's LP
    count_step = 0.02  # of a level's mean count, when a count of bins is changed


class Prepacking:
    bundle_sizes = (2, 1)  # of classes
    most_kinds = 60  # in one lot
    few_kinds = 2500  # with more, it is tried only while level 1 is less full than...
    full = 0.985
    price_steps = 10_000  # in the price of the dearest bin in use
    seconds_after_first = 0.005  # of diving, for each lot
    seconds_above = 1.5  # for each level above, times the number of the round
    trial_share = 0.15  # of the volume, after which prepacking is given up if it costs...
    hopeless = 1.05  # ...so much more than the best packing does
    near = 1.04  # of the best cost; a packing within this is annealed
    near_after_polish = 1.005  # and one within this keeps its size of bundle in use


class Exact:
    quick_look_seconds = 0.006  # that each candidate gets at once
    rank_exponent = 1.5  # after that, the r-th cheapest gets 1 / r ** this of the cheapest one's time
    items_in_open_attempts = 200_000  # bounds the memory of the attempts that are under way
    seconds_per_turn = 0.008  # of a race; turns grow as in Luby's restarts
    seconds_per_slice = 0.002
    steady_share = 0.3  # of a turn, for the search that is never restarted
    most_steady_share = 4.0
    order_noise = 0.6  # on the capacities by which a restart orders the bins
    bins_nested_anew = (6, 9, 12)  # on each level, by a restart: one of these
    suggesting_share = 3.0  # of a turn, for the relaxation until it has given a first nesting
    relaxation_share = 0.125  # of a turn
    diving_share = 1.0
    items_for_diving_first = 300
    diving_lead = 20  # the factor on its share then
    most_bins = 1000  # on level 1, for a depth-first search; ordering them takes quadratic time
    most_label_cells = 5_000_000  # bins times groups and vertices
    failure_slots = 2**18  # in the table of states that are known to fail
    most_remembered_items = 2_000_000  # in the packings of single levels


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The settings of one run of annealing."""

    hot: float = 0.04  # temperatures, in mean bin costs
    cold: float = 0.008
    load_penalty: float = 1.9  # in what a unit of load costs, on its level and above
    class_penalty: float = 1.3  # in mean bin costs, or in those of the level if they are higher
    strictness: float = 1.0  # a factor on all penalties at the start
    mixing: float = 0.3  # in temperatures: a price on every class in every bin, to draw classes together
    pull: float = 0.5  # in class penalties: the reward for each step of a class on its way out of a bin
    focus: float = 33  # the percentage of moves that start at a violation
    growth: float = 0.045  # of the weight of a violation, for each sweep that it lasts
    decay: float = 0.0025
    sweep: float = 8  # steps for each object
    nearby: float = 35  # percentages of partners: under a common bin, and with a label in common
    mates: float = 38
    slack_reward: float = 0.2  # the share of its cost that a bin would get back if it were all but empty
    fee_weight: float = 1.0
    disorder: float = 0.0  # in mean bin costs: the price of a unit of disorder
    frozen_stock: bool = False  # look for any packing into the bins at hand, whatever those cost


class Annealing:
    stages = 24  # temperatures in a run
    stages_between_rescaling = 6  # of the penalties and the move table, to the packing at hand
    least_sweeps = 1000  # in a run, so that the weights have time to adapt
    work_per_slice = 5_000_000
    move_table_length = 512
    level_exponent = 0.87  # a level gets moves by this power of its objects, which favours the small top
    measure_penalty = 1.9  # in what a unit of the measure costs
    freezing_temperature = 0.25  # of the coldest, in the stages that end a run
    freezing_growth = 3  # the factor on the growth of weights then
    freezing_focus = 70
    squeeze = 12.0  # the factor on all the weights of a level, in each of those stages


class Improving:
    free = Schedule()
    frozen = Schedule(
        frozen_stock=True,
        hot=0.14,
        load_penalty=3,
        class_penalty=0.4,
        mixing=0.08,
        pull=0.8,
        sweep=18,
        slack_reward=0,
    )
    # A clash counts on every level above it, so at the usual penalty none would ever be risked.
    among_rivals = Schedule(hot=0.1, load_penalty=1.2, class_penalty=0.1)
    large = Schedule(slack_reward=0.7, load_penalty=2.5)
    for_any_packing = (
        Schedule(frozen_stock=True, focus=60, slack_reward=0),
        replace(frozen, growth=0.15, decay=0.005, sweep=6),
        replace(frozen, hot=0.3, cold=0.03, load_penalty=5),
    )
    few_objects = 400  # up to here a run may start from scratch
    most_tree_bytes = 400 * 2**20
    first_steps_per_object = 2000
    most_first_steps = 4_000_000
    coolings = (0.25, 0.8, 0.06)  # factors on the temperatures of a large order, in turn
    cooling_with_groups = 0.25  # a further factor: once groups are scattered, no move gathers them again
    polishing = 0.25  # that factor for a packing from prepacking
    polishing_steps_per_item = 2000
    most_polishing_steps = 20_000_000
    candidate_share = 0.7  # of the runs with a frozen stock; the others round the LP
    rival_margin = 1.04  # the greedy heuristic is a rival to annealing while it is within this of the best
    # Seconds of replanning for each step of annealing: as a rival, as none, and with no packing yet.
    replanning_as_rival, replanning_otherwise, replanning_unpacked = 3e-7, 5e-9, 3e-9


class Tidying:
    product_weight = 4  # the disorder of each product in each bin, where a class has 1
    most_labels = 512  # more products, or classes, share bits
    steps_per_object = (
        500,
        20_000,
    )  # where only classes are spread over several bins, and where products are
    least_steps = 50_000
    seconds_per_step = 1.3e-7
    time_share = 0.03  # the most of the time limit
    most_seconds = 0.5  # so that a large order that is proven at once is not held up
    fee_weight = 1e3  # in mean bin costs
    # Runs, each with its share of the steps. The strict one breaks no limit, so it is sure to gain.
    lenient = Schedule(
        frozen_stock=True, hot=0.12, cold=0.01, disorder=0.05, mixing=0, slack_reward=0, mates=55
    )
    strict = replace(lenient, strictness=1e20, decay=0)
    few_objects = 400  # with more, a lenient run would hardly ever come back to a valid packing
    small = ((strict, 0.15), (lenient, 0.85))
    large = ((replace(strict, hot=0.03), 1.0),)
