"""`qst-mirror fit` and `qst-mirror compare`."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.quantum_info import state_fidelity

from ..choices import DEFAULT_METHOD, DEFAULT_SAMPLES, DEFAULT_TOL
from ..comparison import compare
from ..data import TomographyData
from ..display.basis_names import basis_names
from ..display.report import report
from ..errors import TomographyError, warn, warns_once
from ..files import save
from ..files.options import DEMANDS, HINTS
from ..fitting.checked import fit
from ..gate_sets import GateSetData
from ..results import FitResult, unit_trace
from ..solvers.problem import Status
from ..statistics import fidelity, gate_errors, select
from ..statistics.direct.finishing import is_beyond_a_fit
from ..statistics.figures_of_merit import properties
from ..statistics.floor import WHY_TWO, fidelity_floor
from ..statistics.gate_budget import has_budget, target_of_fidelity
from ..statistics.target_fidelity import Target
from ..support.paths import atomically
from ..support.text_tables import text_grid
from .from_flags import read_data, read_target, read_wide_target, require_new_outputs
from .gate_sets import run_gate_set
from .output import INTERRUPTED, SUCCESS, as_entries, exit_code, print_facts, print_json, print_text
from .sweeps import run_sweep

# A larger matrix no longer fits the width of a terminal.
_LARGEST_PRINTED = 8
_FILE_FLAGS = ("target", "readout", "conf", "gates")


@warns_once
def run_fit(arguments: Namespace) -> int:
    """Fit the files, and print and save what was asked for."""
    require_new_outputs(arguments, arguments.output, arguments.report)
    data = read_data(arguments)
    if isinstance(data, list):
        _refuse(arguments, "a sweep's table", "select", "trace_preserving", "report", "samples")
        arguments.seed = arguments.seed or 0
        return run_sweep(data, arguments)
    if arguments.observables:
        raise TomographyError("--observables is for the table of a sweep: add --sweep, or drop it")
    _settle_defaults(arguments)
    if isinstance(data, GateSetData):
        _refuse(arguments, "a gate set", "select", "target")
        gate_set, code = run_gate_set(data, arguments)
        _write_report(data, gate_set, None, arguments)
        return code
    if arguments.trace_preserving:
        raise TomographyError("--trace-preserving is for a gate set: drop it")
    if is_beyond_a_fit(data) and not _asks_for_fit(arguments):
        return _run_without_fit(data, arguments)
    gate = arguments.target
    if (target := target_of_fidelity(data, gate)) is not None:
        target = gate = read_target(gate, data)
    result = _fit(data, arguments)
    if arguments.output:
        save(result, arguments.output)
    is_interrupted = result.status is Status.INTERRUPTED
    facts = {"data": str(data), "read": data.provenance.read_as, **result.summary()}
    content = _describe(data, result)
    if result.model_warning:
        unknown = data.space.noun
        facts["warning"] = f"this {unknown} may be wrong: the counts contradict the model"
    if target is not None:
        content["fidelity"] = state_fidelity(result.state, unit_trace(target), validate=False)
        facts["fidelity of the fit"] = f"{content['fidelity']:.4f}"
    interval = table = budget = None
    if target is not None and not is_interrupted:
        interval = _unless_refused(lambda: fidelity(data, target, seed=arguments.seed))
    if interval is not None:
        facts["fidelity estimate"], content["fidelity_interval"] = repr(interval), asdict(interval)
        goal = Target(target, data)
        if floor := _unless_refused(lambda: fidelity_floor(data, goal, interval, arguments.seed)):
            facts["fidelity floor"] = f"{floor!r}, {WHY_TWO}"
            content["fidelity_floor"] = asdict(floor)
    if arguments.errors and not is_interrupted:
        options = {"samples": arguments.samples, "seed": arguments.seed}
        table = _unless_refused(lambda: properties(data, target, **options))
        if has_budget(data, gate):
            budget = _unless_refused(lambda: gate_errors(data, gate, **options))
    if arguments.json:
        content |= {} if table is None else {"properties": table.to_dict()}
        content |= {} if budget is None else {"gate_errors": budget.to_dict()}
        print_json(content | {"warnings": arguments.warnings})
    else:
        if table is not None:  # It gives these with their error bars, and without the fit's bias.
            facts = {k: v for k, v in facts.items() if not k.startswith(("purity", "fidelity"))}
        print_facts(facts)
        for each in filter(None, (table, budget)):
            print_text(f"\n{each}")
        _print_matrix(result)
    if not is_interrupted:
        _write_report(data, result, gate, arguments)
    return exit_code(result.status)


def _refuse(arguments: Namespace, subject: str, *flags: str) -> None:
    """These flags, and those that steer a fit."""
    if given := _changed(_fit_options(arguments)) + [k for k in flags if getattr(arguments, k)]:
        raise TomographyError(
            f"--{given[0].replace('_', '-')} does not apply to {subject}: drop it"
        )


def _asks_for_fit(arguments: Namespace) -> bool:
    return bool(_changed(_fit_options(arguments)) or arguments.select or arguments.output)


def _run_without_fit(data: TomographyData, arguments: Namespace) -> int:
    target = None if arguments.target is None else read_wide_target(arguments.target, data)
    table = properties(data, target, seed=arguments.seed)
    if arguments.json:
        content = {"dims": list(data.dims), "shots": data.shots, "read": data.provenance.read_as}
        print_json(
            content
            | {"complete": False, "properties": table.to_dict(), "warnings": arguments.warnings}
        )
    else:
        note = "none, as the settings do not determine the whole state: --qubits 0,1 fits a part"
        print_facts({"data": str(data), "read": data.provenance.read_as, "fit": note})
        print_text(f"\n{table}")
    _write_report(data, None, target, arguments)
    return SUCCESS


def _write_report(data: Any, result: Any, target: object, arguments: Namespace) -> None:
    if not arguments.report:
        return
    flags = {name: getattr(arguments, name, None) for name in ("target", *HINTS, *DEMANDS)}
    flags |= {name: _file_name(flags[name]) for name in _FILE_FLAGS if flags[name]}
    details = {"files": ", ".join(map(_file_name, arguments.files))}
    details |= {
        name: str(flag) for name, flag in flags.items() if flag is not None and flag is not False
    }
    chosen = {"samples": arguments.samples, "seed": arguments.seed, "details": details}
    report(data, arguments.report, fit=result, target=target, **chosen)


def _file_name(path: Any) -> str:
    """A page is passed on, and its reader has no use for the folders of this machine."""
    return Path(path).name or Path(path).resolve().name


def run_compare(arguments: Namespace) -> int:
    """Print the table of several methods on the same files."""
    require_new_outputs(arguments, arguments.plot)
    image_format = Path(arguments.plot or "").suffix[1:].lower()
    if arguments.plot and image_format not in ("png", "pdf", "svg"):
        raise TomographyError("--plot must end in .png, .pdf or .svg")
    comparison = compare(read_data(arguments), arguments.methods, **_limits(arguments))
    if arguments.json:
        print_json(comparison.rows())
    else:
        print(comparison)
    if arguments.plot:
        from matplotlib.figure import Figure

        axes = Figure(figsize=(9.6, 3.8), layout="constrained").subplots(ncols=2)
        with atomically(arguments.plot) as stream:
            comparison.plot(axes).savefig(stream, format=image_format, dpi=150)
    is_interrupted = any(result.status is Status.INTERRUPTED for result in comparison.values())
    return INTERRUPTED if is_interrupted else SUCCESS


def _print_matrix(result: FitResult) -> None:
    if result.state.dim > _LARGEST_PRINTED:
        return
    estimate, names = result.space.estimate(result.state.data), basis_names(result)
    rows = [[f"{x.real: .4f}{x.imag:+.4f}j" for x in row] for row in estimate.data.round(4) + 0]
    table = [
        ["", *(f" {name}" for name in names)],
        *([name, *row] for name, row in zip(names, rows)),
    ]
    print_text(f"\n{result.space.estimate_name}{result.space.order_note}")
    print_text(text_grid(table))


def _unless_refused(error_bars: Callable[[], Any]) -> Any:
    """Counts that cannot support error bars still deserve their fit."""
    try:
        return error_bars()
    except TomographyError as error:
        warn(f"no error bars: {error}")
        return None


def _settle_defaults(arguments: Namespace) -> None:
    """Warn of a flag that nothing uses, and fill in those that were left out."""
    resamples = arguments.report or arguments.errors
    if arguments.samples is not None and not resamples:
        warn("--samples has no effect without --errors or --report")
    if arguments.seed is not None and not (resamples or arguments.target or arguments.select):
        warn("--seed has no effect without --target, --errors, --report or --select")
    arguments.samples = DEFAULT_SAMPLES if arguments.samples is None else arguments.samples
    arguments.seed = arguments.seed or 0


def _limits(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("tol", "max_iterations", "max_seconds")}


def _fit_options(arguments: Namespace) -> dict[str, Any]:
    options = {"method": arguments.method, "rank": arguments.rank, "hedge": arguments.hedge}
    return options | _limits(arguments)


def _changed(options: dict[str, Any]) -> list[str]:
    defaults = {"method": DEFAULT_METHOD, "tol": DEFAULT_TOL, "hedge": 0.0}
    return [name for name, value in options.items() if value != defaults.get(name)]


def _fit(data: TomographyData, arguments: Namespace) -> FitResult:
    options = _fit_options(arguments)
    if not arguments.select:
        return fit(data, **options)
    if given := _changed(options):
        raise TomographyError(f"--select chooses how to fit: drop --{given[0].replace('_', '-')}")
    return select(data, seed=arguments.seed)


def _describe(data: TomographyData, result: FitResult) -> dict[str, Any]:
    names = ("method", "status", "converged", "gap", "log_likelihood", "iterations", "seconds")
    name, estimate = result.space.noun, result.space.estimate(result.state.data)
    return {
        **{name: getattr(result, name) for name in (*names, "rank", "hedge", "note")},
        "dims": list(data.dims),
        "shots": data.shots,
        "read": data.provenance.read_as,
        "complete": data.is_complete,
        "model_warning": result.model_warning,
        "purity": float(np.real(result.state.purity())),
        name: as_entries(estimate),
        **result.space.sides,
    }
