"""List the built-in models, or check a spec and typeset it as Markdown with LaTeX."""

import argparse
import textwrap

from ccmlbp_linopy.cli.output import show

_AUTO = "The default: a bound on the choice of bins, and a local search that packs them."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("model", nargs="?", metavar="NAME|SPEC.yaml", help="the spec to typeset")
    choice.add_argument("--all", action="store_true", help="typeset every built-in spec")


def run(arguments: argparse.Namespace) -> int:
    from ccmlbp_linopy.files.safe_text import terminal_safe
    from ccmlbp_linopy.modelling.language.loading import load_spec, why_not_runnable
    from ccmlbp_linopy.modelling.language.typeset import built_in_in_order, typeset, typeset_built_in

    if arguments.all:
        text = typeset_built_in()
    elif arguments.model == "auto":
        text = f"# auto\n\n{_AUTO} It is a method and not one spec; `ccmlbp models` lists its parts."
    elif arguments.model is not None:
        text = typeset(load_spec(arguments.model))
    else:
        specs = built_in_in_order()
        models = [_entry(spec.name, spec.description) for spec in specs if not why_not_runnable(spec)]
        parts = [_entry(spec.name, spec.description) for spec in specs if why_not_runnable(spec)]
        text = "\n".join(
            ["Models, for --model:", _entry("auto", _AUTO), *models, "", "Parts of those models:", *parts]
        )
    # A spec's descriptions are its author's text, and must not steer the terminal.
    show("\n".join(map(terminal_safe, text.splitlines())))
    return 0


def _entry(name: str, description: str) -> str:
    return textwrap.fill(description, 100, initial_indent=f"  {name:<17} ", subsequent_indent=" " * 20)
