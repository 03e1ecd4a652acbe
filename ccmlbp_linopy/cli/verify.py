"""Check a packing list against its order, and give its cost."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ccmlbp_linopy.cli.instance_arguments import add_instance_arguments, instance_from, orders_from
from ccmlbp_linopy.cli.output import show
from ccmlbp_linopy.problem.errors import InputError

if TYPE_CHECKING:
    from ccmlbp_linopy.formats.packing_list import PackingList
    from ccmlbp_linopy.problem.instance import Instance

_MOST_SHOWN = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance_arguments(parser)
    add = parser.add_argument
    add(
        "packing",
        type=Path,
        metavar="PACKING",
        help="a packing list, the folder of solve's --out, its output as .json, or stored packings",
    )
    add("--solve-id", metavar="ID", help="which stored packing (default: the order's last)")
    add(
        "--each",
        metavar="HEADER",
        help="the column that splits the table into orders; PACKING is the day's list",
    )
    add("--pack-what-fits", action="store_true", help="let the packing leave any items behind")


def run(arguments: argparse.Namespace) -> int:
    from ccmlbp_linopy.methods.earlier.sources import read_any_packing

    if arguments.each is not None:
        return _verify_each(arguments)
    instance = instance_from(arguments)
    listed = read_any_packing(arguments.packing, instance, arguments.solve_id)
    is_valid, text = _judge(instance, listed, arguments.pack_what_fits)
    show(text)
    return 0 if is_valid else 1


def _verify_each(arguments: argparse.Namespace) -> int:
    from ccmlbp_linopy.files.safe_text import terminal_safe
    from ccmlbp_linopy.formats.packing_list import PackingList
    from ccmlbp_linopy.methods.earlier.sources import packing_lists_by_order
    from ccmlbp_linopy.reporting.numbers import counted

    if arguments.solve_id is not None:
        raise InputError("--solve-id chooses the packing of one order; leave it out with --each")
    orders = orders_from(arguments)
    lists = packing_lists_by_order(arguments.packing, orders, "PACKING")
    n_valid = 0
    for name, order in orders.items():
        listed = lists.get(name, PackingList(()))
        if isinstance(order, InputError):
            is_valid, text = False, terminal_safe(str(order))
        elif isinstance(listed, InputError):
            is_valid, text = False, terminal_safe(str(listed))
        else:
            is_valid, text = _judge(order, listed, arguments.pack_what_fits)
        n_valid += is_valid
        show(f"{terminal_safe(name)}: {text}")
    show(f"Valid: {n_valid:,} of {counted(len(orders), 'order')}.")
    return 0 if n_valid == len(orders) else 1


def _judge(instance: "Instance", listed: "PackingList", pack_what_fits: bool) -> tuple[bool, str]:
    from ccmlbp_linopy.problem.verifier import verify
    from ccmlbp_linopy.reporting.numbers import counted
    from ccmlbp_linopy.reporting.packing.words import money

    check = partial(verify, instance, listed.packing, positions=listed.positions)
    verdict = check(pack_what_fits=pack_what_fits)
    if verdict.valid:
        lines = [f"The packing is valid and costs {money(instance, thousands='')(verdict.cost)}."]
        if n_left := sum(line.quantity for line in verdict.left):
            lines[0] += f" It leaves {counted(n_left, 'item')} behind."
    else:
        lines = ["The packing is not valid:", *(f"  {text}" for text in verdict.violations[:_MOST_SHOWN])]
        if (more := len(verdict.violations) - _MOST_SHOWN) > 0:
            lines.append(f"  ... and {more:,} more")
        if listed.packing and not pack_what_fits and check(pack_what_fits=True).valid:
            lines.append(
                "It breaks no other rule. If these items are meant to be left, give --pack-what-fits."
            )
    lines += [f"Note: {text}." for text in verdict.notes if listed.packing]
    return verdict.valid, "\n".join(lines)
