"""`python -m ccmlbp_pipelines COMMAND OPTIONS`: the process that `ccmlbp run` and `ccmlbp ui` become."""

import signal
import sys

from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.problem.errors import InputError

from .options import Options


def main(command: str, options: Options) -> int:
    if command == "ui":
        from .ui import serve

        return serve(options)

    from .catalogue import find_experiment

    experiment = find_experiment(options.experiment)
    experiment.validate()  # before Dagster is imported, so that a mistake is refused quickly

    if experiment.settings.orders:
        if options.add_seed:
            raise InputError("--add-seed is for experiments that compare; a folder of orders has one seed")
        from .orders.run import run_orders

        return run_orders(experiment, options)

    from .run import materialise

    return materialise(experiment, options)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main(sys.argv[1], Options.from_json(sys.argv[2])))
    except InputError as error:
        print(f"ccmlbp: {terminal_safe(str(error))}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
