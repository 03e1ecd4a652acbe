"""The columns of the summary tables, which docs/reports.md describes. An upgrade needs them."""

import pyarrow as pa

_COLUMNS = {
    "outcomes": (
        "source problem series model solver time_limit threads machine runs optimal infeasible feasible "
        "no_solution unsupported error not_recorded setting solver_options refuted seeds label"
    ),
    "paper_table": (
        "source problem series runs mean_objective median_cpu_seconds mean_nodes ratio_solved packings "
        "partial_objective partial_time partial_nodes label model setting"
    ),
    "comparison": (
        "source problem series rank instances proven packings shared_packings mean_objective mean_gap "
        "sgm_seconds median_seconds mean_nodes mean_primal_integral least_proven most_proven "
        "least_sgm_seconds most_sgm_seconds label model setting"
    ),
    "seeds": ("source problem series seed instances proven mean_gap sgm_seconds label model setting"),
    "paired": (
        "source problem series other instances only_series_proves only_other_proves proofs_p time_ratio "
        "time_p series_cheaper other_cheaper label model setting other_label"
    ),
    "groups": (
        "source problem series n_items n_levels class_percent runs recorded proven median_cpu_seconds "
        "mean_nodes unsupported label model setting"
    ),
    "reach": ("source problem series n_levels solved_up_to_items tried_up_to_items label model setting"),
    "relaxations": (
        "problem model formulation instances mean_lp_gap worst_lp_gap mean_variables mean_constraints "
        "mean_nonzeros label"
    ),
    "roots": (
        "source problem series instances mean_root_gap mean_presolved_variables "
        "mean_presolved_constraints label model setting"
    ),
    "against_published": (
        "problem series instances packings published_packings proven published_proven mean_gap "
        "published_mean_gap cheaper costlier contradictions label model setting"
    ),
    "findings": (
        "finding problem instance series status objective bound published_objective published_bound label "
        "model setting"
    ),
    "factors": (
        "kind factor value label model setting instances proven packings mean_gap sgm_seconds mean_objective "
        "mean_excess"
    ),
    "catalogues": (
        "catalogue compared orders failed unsolved shared_orders cost bound difference least_difference "
        "most_difference n_bins n_left cheaper dearer unsure left_size"
    ),
    "catalogue_orders": (
        "order_name catalogue compared outcome verdict cost bound difference left_size n_bins n_left bins "
        "message solve_id"
    ),
    "catalogue_bins": "catalogue compared level bin used",
}
_COLUMNS_BY_TYPE = {
    pa.large_string(): (
        "finding formulation instance label machine model other other_label problem series setting solver "
        "solver_options source status bin bins catalogue compared factor kind message order_name outcome "
        "solve_id value verdict"
    ),
    pa.float64(): (
        "bound class_percent least_sgm_seconds mean_constraints mean_gap mean_lp_gap mean_nodes "
        "mean_nonzeros mean_objective mean_presolved_constraints mean_presolved_variables "
        "mean_primal_integral mean_root_gap mean_variables median_cpu_seconds median_seconds "
        "most_sgm_seconds objective proofs_p published_bound published_mean_gap published_objective "
        "ratio_solved sgm_seconds time_limit time_p time_ratio worst_lp_gap cost difference "
        "least_difference left_size mean_excess most_difference"
    ),
    pa.int64(): (
        "cheaper contradictions costlier error feasible format_version infeasible instances least_proven "
        "most_proven n_items n_levels no_solution not_recorded only_other_proves only_series_proves "
        "optimal other_cheaper packings proven published_packings published_proven rank recorded runs "
        "seed seeds series_cheaper shared_packings solved_up_to_items threads tried_up_to_items "
        "unsupported dearer failed level n_bins n_left orders shared_orders unsolved unsure used"
    ),
    pa.bool_(): ("partial_nodes partial_objective partial_time refuted"),
}
_TYPES = {name: kind for kind, names in _COLUMNS_BY_TYPE.items() for name in names.split()}

SUMMARIES = {
    table: pa.schema([(name, _TYPES[name]) for name in [*names.split(), "format_version"]])
    for table, names in _COLUMNS.items()
}
