"""A YAML spec as a method. It gets no help from the diagnosis, so that specs are compared on their own."""

from fractions import Fraction
from functools import partial

from ccmlbp_linopy.methods.method import Method, Request
from ccmlbp_linopy.modelling.language.loading import SpecReference, load_spec
from ccmlbp_linopy.modelling.language.own_parts import problem_of
from ccmlbp_linopy.modelling.running.solve import solve_spec
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.verifier import verify


def spec_method(model: SpecReference, instance: Instance, request: Request) -> Method:
    spec = load_spec(model)
    run = partial(
        solve_spec,
        spec,
        instance,
        solver=request.solver,
        threads=request.threads,
        seed=request.seed,
        options=request.options,
        price=partial(_price, instance) if instance.variant else None,
    )
    return Method(run, problem=problem_of(spec, instance))


def _price(instance: Instance, forest: Forest) -> Fraction:
    return Fraction(verify(instance, forest.to_packing(instance)).cost)
