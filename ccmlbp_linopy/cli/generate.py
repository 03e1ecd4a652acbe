"""Write random instances with the thesis's distribution as .inst files."""

import argparse
from pathlib import Path

from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.variants import VARIANTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--items", type=int, nargs="+", required=True, metavar="N")
    add("--levels", type=int, nargs="+", required=True, metavar="N")
    add("--class-percent", type=int, nargs="+", default=[0], metavar="N", help="(default: 0, no classes)")
    add("--variant", choices=VARIANTS, help="a sister problem, whose data takes the place of classes")
    add("--per-group", type=int, default=1, metavar="N", help="instances for each combination (default: 1)")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")


def run(arguments: argparse.Namespace) -> int:
    from pydantic import ValidationError

    from ccmlbp_linopy.experiments.experiment_file import Grid
    from ccmlbp_linopy.formats.thesis.inst_file import write_inst

    if arguments.variant and any(arguments.class_percent):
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
        path = arguments.out / f"{instance.name}.inst"
        write_inst(instance, path)
        print(path)
    return 0
