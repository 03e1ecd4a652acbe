"""A YAML spec as a method. It gets no help from the diagnosis, so that specs are compared on their own."""

from fractions import Fraction
from functools import partial

from ccmlbp_linopy.methods.method import Method, Request
from ccmlbp_linopy.modelling.data.limits import TooLargeError
from ccmlbp_linopy.modelling.language.loading import SpecReference, load_spec
from ccmlbp_linopy.modelling.language.own_parts import problem_of
from ccmlbp_linopy.modelling.running.solve import solve_spec
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.problem.verifier import verify


def spec_method(model: SpecReference, instance: Instance, request: Request) -> Method:
    spec = load_spec(model)
    problem = problem_of(spec, instance)

    def run(tracker: Tracker) -> None:
        if request.keep:
            advice = "" if problem else "; use the model `auto`"
            raise UnsupportedError(f"the model `{spec.name}` cannot keep things in their positions{advice}")
        try:
            solve_spec(
                spec,
                instance,
                tracker,
                solver=request.solver,
                threads=request.threads,
                seed=request.seed,
                options=request.options,
                price=partial(_price, instance) if instance.variant else None,
                start=request.start,
            )
        except TooLargeError as error:
            if problem or instance.variant:  # `auto` would solve another problem, or build this same model
                raise
            advice = "use the model `auto`, which works on types of items and bins with counts"
            raise TooLargeError(f"{error}; {advice}") from None

    return Method(run, problem=problem)


def _price(instance: Instance, forest: Forest) -> Fraction:
    return Fraction(verify(instance, forest.to_packing(instance)).cost)
