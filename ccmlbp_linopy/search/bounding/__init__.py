"""Lower bounds, and the listing of the selections that could beat the best packing."""
