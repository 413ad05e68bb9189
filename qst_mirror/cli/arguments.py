"""The commands and their flags."""

import argparse
from typing import NoReturn

from ..choices import DEFAULT_METHOD, DEFAULT_SAMPLES, DEFAULT_TOL, HANDEDNESS, PLATE_ORDERS
from ..solvers import SOLVERS
from ..version import __version__
from .output import BAD_INPUT, tell

_EPILOG = """\
example:
  qst-mirror inspect counts.csv              see how the file is read
  qst-mirror fit counts.csv --target bell    fit it, and give the fidelity

The simplest file has a row for each outcome of each setting, with qubit 0 rightmost:
  basis,outcome,count
  XX,00,497
  XX,11,503
  XY,00,251
  ...

Exit codes: 0 done, 2 bad input, 3 the fit is not certified, 130 interrupted."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        # An abbreviation that works today would break when a flag is added.
        options |= {"formatter_class": argparse.RawDescriptionHelpFormatter}
        super().__init__(allow_abbrev=False, **options)  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        tell(f"error: {message} (see {self.prog} --help)")
        self.exit(BAD_INPUT)


def build_parser() -> argparse.ArgumentParser:
    """The parser. `command` holds the name of the one that was chosen."""
    description = "Certified maximum-likelihood quantum state and process tomography."
    parser = _Parser(prog="qst-mirror", description=description, epilog=_EPILOG)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    demo = commands.add_parser("demo", help="measure and fit a W state on a noisy simulator")
    demo.add_argument("--qubits", type=int, default=4, help="the number of qubits (default 4)")
    demo.add_argument("--shots", type=int, default=1000, help="for each setting (default 1000)")
    demo.add_argument("--seed", type=_seed, default=1, help="of the simulator (default 1)")

    fit = commands.add_parser(
        "fit", help="fit a state, a process, a gate set or a sweep", epilog=_EPILOG
    )
    add = fit.add_argument
    add(
        "--method",
        choices=SOLVERS,
        default=DEFAULT_METHOD,
        metavar="NAME",
        help=f"one of {', '.join(SOLVERS)} (default {DEFAULT_METHOD})",
    )
    add("--rank", type=int, help="limit the state's rank")
    add("--hedge", type=float, default=0.0, help="keep every eigenvalue above zero; try 0.5")
    add("--select", action="store_true", help="choose the estimator from the data")
    add(
        "--target",
        metavar="STATE",
        help="give the fidelity to bell, singlet, ghz, w, a label such as 01, +r or HV, "
        "or a state in a .npy, JSON, .qasm or saved fit file; for a process, to a gate such as cz, "
        "or a unitary in a file",
    )
    add("--trace-preserving", action="store_true", help="for a gate set, drop complete positivity")
    add("--errors", action="store_true", help="print purity, entropy and more with error bars")
    add("--seed", type=_seed, help="of the error bars and --select (default 0)")
    add(
        "-o",
        "--output",
        metavar="PATH",
        help="save the fit, for qst_mirror.load; or a sweep's table, as CSV",
    )
    add("--report", metavar="PATH", help="write an HTML page with error bars and plots")
    add(
        "--samples",
        type=int,
        help=f"refits behind --errors and --report (default {DEFAULT_SAMPLES})",
    )
    add = fit.add_argument_group("sweeps, which give one table").add_argument
    add("--sweep", action="store_true", help="each file, subfolder, sheet or swept value is a run")
    add(
        "--by",
        type=_names,
        action="extend",
        metavar="COLUMN",
        help="the swept column, or several as A,B",
    )
    add(
        "--observables",
        type=_names,
        action="extend",
        metavar="XY,ZZ",
        help="Paulis or figures (default the usual figures)",
    )
    _add_shared(fit)

    inspect = commands.add_parser(
        "inspect", help="show how files are read, and the command to fit them"
    )
    _add_reading(inspect)

    compare = commands.add_parser("compare", help="run several methods on the same counts")
    add = compare.add_argument
    add("--methods", type=_names, metavar="A,B", help="the methods to run (default all)")
    add("--plot", metavar="PATH", help="save the error curves as an image")
    _add_shared(compare)
    return parser


def _add_shared(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--tol", type=float, default=DEFAULT_TOL, help="the gap to reach (default %(default)s)")
    add("--max-iterations", type=int, metavar="N", help="stop after this many iterations")
    add("--max-seconds", type=float, metavar="S", help="stop after this time")
    add("--json", action="store_true", help="print the result as JSON")
    _add_reading(command)


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a file, a folder, or - for standard input; several are pooled as of one state",
    )
    add = command.add_argument_group("reading the files").add_argument
    add(
        "--key", metavar="PLACE", help="the part or sheet that holds the counts, as in analysis/raw"
    )
    add("--take", metavar="0:81", help="which of the sets of counts, or rows, belong to the state")
    add(
        "--settings",
        metavar="ORDER",
        help="of unlabelled counts: XYZ, HVDARL, or labels as XX,XY,...",
    )
    add(
        "--reverse-labels",
        action=argparse.BooleanOptionalAction,
        help="labels have qubit 0 leftmost",
    )
    add("--reverse-bits", action="store_true", help="outcomes have qubit 0 leftmost")
    add(
        "--qubits",
        type=_numbers,
        metavar="0,2",
        help="keep only these bits or qubits, in this order",
    )
    add("--readout", metavar="PATH", help="readout matrices or calibration counts, JSON or .npy")
    add(
        "--excited",
        type=_fractions,
        metavar="0.015",
        help="the population of 1 that a reset leaves, for all qubits or for each, as 0.01,0.02",
    )
    add("--outcomes", choices=("binary", "decimal"), help="how to read an outcome such as 10")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--columns",
        metavar="A,B,C",
        help="any columns of labels, then of the outcomes and the counts, or one for each outcome",
    )
    add("--where", type=_pair, action="append", metavar="COLUMN=VALUE", help="keep only these rows")
    add("--shots", type=int, help="behind each expectation value or set of probabilities")
    add(
        "--seconds",
        type=_number_or_name,
        help="the counting time that turns rates into counts, or the column of times",
    )
    add(
        "--lossy",
        action="store_true",
        default=None,
        help="the process may lose some inputs more than others",
    )
    add(
        "--gates", metavar="PATH", help="JSON of a gate set's targets, if they are not pyGSTi's own"
    )
    add("--plates", choices=PLATE_ORDERS, help="the order in which light meets the wave plates")
    add("--right-circular", choices=HANDEDNESS, help=f"what R stands for (default {HANDEDNESS[0]})")
    add("--conf", metavar="PATH", help="the configuration of a Quantum-Tomography file")
    add("--index", type=_numbers, metavar="K", help="the point of a sweep, or a table of a stack")
    add("--component", type=int, metavar="K", help="which state of a job that holds several")
    add("--basis", choices=("pauli",), help="of a job of qiskit-experiments")
    add("--register", metavar="NAME", help="the register with the outcomes, in an unlabelled job")
    add(
        "--postselect",
        type=_pair,
        action="append",
        metavar="REGISTER=BITS",
        help="keep only these shots",
    )


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _numbers(text: str) -> list[int]:
    if not all(name.isdecimal() for name in _names(text)):
        raise argparse.ArgumentTypeError(f"expected whole numbers such as 0,2, not {text!r}")
    return [int(name) for name in _names(text)]


def _fractions(text: str) -> list[float]:
    try:
        return [float(name) for name in _names(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 0.015, not {text!r}") from None


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r}")
    return int(text)


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value
