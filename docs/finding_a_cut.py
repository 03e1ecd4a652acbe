"""Build a model, relax it, plot its fractional point, add a cut, and compare.

Run it with `python docs/finding_a_cut.py`. It writes fractional_point.svg into the current folder.
"""

import altair as alt

from ccmlbp_linopy import Bin, Instance, Item, build_model, solve

order = Instance(
    [Item("Monitor", 6, quantity=3), Item("Printer", 7), Item("Cable", 1, quantity=2)],
    [Bin(1, "Carton", 10, 10, cost=2, available=5), Bin(2, "Pallet", 50, 50, cost=5, available=1)],
)

built = build_model(order, "standard")
model, data = built.model, built.data
x, y = model.variables["x"], model.variables["y"]

model.variables.relax()
model.solve("highs", output_flag=False)
plain_bound = model.objective.value

# The plot shows cartons that hold more than one monitor or printer between them, which cannot be.
shares = x.solution.sel(level=1).to_dataframe("share").dropna().reset_index()
chart = alt.Chart(shares[["item", "bin", "share"]]).mark_rect().encode(x="bin", y="item", color="share")
chart.save("fractional_point.svg")

# No two objects that each fill more than half of a bin can share it. A masked variable counts as 0.
is_large = 2 * data["size"] > data["capacity"]
model.add_constraints(
    (x.fillna(0) * is_large).sum("item") <= y.fillna(0), name="halves", mask=data["has_bin"]
)
model.solve("highs", output_flag=False)
cut_bound = model.objective.value
print(f"The cut raises the LP bound from {plain_bound:.2f} to {cut_bound:.2f}.")

# As a spec, the cut works on any instance, and its packings are verified.
cut = {
    "dims": ["level", "bin"],
    "where": "has_bin",
    "expression": "sum(x, over=item, where=2 * size > capacity) <= y",
}
specs = {"standard": "standard", "with the cut": {"include": ["standard"], "constraints": {"halves": cut}}}
results = [solve(order, model=spec) for spec in specs.values()]
for name, result in zip(specs, results, strict=True):
    print(f"{name}: {result.status} at {result.objective}, with {result.n_constraints} constraints")
