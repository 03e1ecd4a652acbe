"""Write random instances as .inst files, or as Parquet if they have weights or dimensions."""

import argparse
from pathlib import Path

from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.variants import VARIANTS

_RANGES = {
    "sizes": "of the items (default: 1 21)",
    "capacities": "of the bins of level 1 (default: up to 1.9 times an item's size)",
    "costs": "of the bins (default: 100 times the root of their size)",
    "weights": "of the items; bins then get a limit on weight",
    "dimensions": "of each side of an item; bins then get sides too",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--items", type=int, nargs="+", required=True, metavar="N")
    add("--levels", type=int, nargs="+", required=True, metavar="N")
    add("--class-percent", type=int, nargs="+", default=[0], metavar="N", help="(default: 0, no classes)")
    add("--variant", choices=VARIANTS, help="a sister problem, whose data takes the place of classes")
    for name, what in _RANGES.items():
        add(f"--{name}", type=int, nargs=2, metavar=("LEAST", "MOST"), help=what)
    add("--per-group", type=int, default=1, metavar="N", help="instances for each combination (default: 1)")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")


def run(arguments: argparse.Namespace) -> int:
    from pydantic import ValidationError

    from ccmlbp_linopy.experiments.grid import Grid
    from ccmlbp_linopy.formats.stored.parquet import write_instance
    from ccmlbp_linopy.formats.thesis.inst_file import write_inst

    fits_inst = not (arguments.weights or arguments.dimensions)
    if fits_inst and arguments.variant and any(arguments.class_percent):
        raise InputError("an .inst file holds classes or a variant, not both; leave out --class-percent")
    try:
        grid = Grid.model_validate({key: getattr(arguments, key) for key in Grid.model_fields})
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:
            raise InputError(str(fault["ctx"]["error"])) from None
        flag = "--" + str(fault["loc"][0]).replace("_", "-")
        raise InputError(f"{fault['msg'].replace('Input', flag, 1)}, not {fault['input']}") from None
    for instance in grid.generate():
        if fits_inst:
            write_inst(instance, path := arguments.out / f"{instance.name}.inst")
        else:
            write_instance(instance, path := arguments.out / f"{instance.name}.parquet")
        print(path)
    return 0
