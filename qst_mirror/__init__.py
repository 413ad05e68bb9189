"""Certified maximum-likelihood quantum state and process tomography for Qiskit."""

# These two cannot be imported once the main script has ended, which a thread that fits may outlive.
import concurrent.futures.process
import concurrent.futures.thread  # noqa: F401
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from .version import __version__

if TYPE_CHECKING:
    from . import optimize, plots, portfolio
    from .adapters import (
        from_qiskit,
        gate_set_circuits,
        measure,
        measure_detector,
        measure_gate_set,
        measure_instrument,
        measure_process,
        process_circuits,
        tomography_circuits,
    )
    from .chains import ChainFit, fit_chain
    from .comparison import Comparison, compare
    from .data import (
        Plan,
        ProcessData,
        TomographyData,
        WideData,
        covering_settings,
        from_array,
        from_counts,
        from_expectations,
        from_homodyne,
        from_inputs,
        from_means,
        from_parity,
        from_polarization,
        from_povm,
        from_probes,
        from_signals,
        from_unitaries,
        random_settings,
        readout_from_counts,
        simulate,
        simulate_process,
    )
    from .display.report import report
    from .errors import ConvergenceWarning, IncompleteDataWarning, ModelWarning, TomographyError
    from .files import load, save
    from .fitters import StateTomographyFitter, mle_fitter
    from .fitting.checked import fit
    from .gate_sets import GateSetData, GateSetFit, fit_gate_set, from_sequences
    from .results import FitResult, Iterate
    from .solvers.loop import Record
    from .solvers.problem import Status
    from .statistics import (
        Change,
        GateErrors,
        GoodnessOfFit,
        Interval,
        Properties,
        bootstrap,
        expectation,
        fidelity,
        gate_errors,
        goodness_of_fit,
        plan,
        properties,
        purity,
        same_state,
        select,
        tabulate,
        witness,
    )

__all__ = [
    "ChainFit",
    "Change",
    "Comparison",
    "ConvergenceWarning",
    "FitResult",
    "GateErrors",
    "GateSetData",
    "GateSetFit",
    "GoodnessOfFit",
    "IncompleteDataWarning",
    "Interval",
    "Iterate",
    "ModelWarning",
    "Plan",
    "ProcessData",
    "Properties",
    "Record",
    "StateTomographyFitter",
    "Status",
    "TomographyData",
    "TomographyError",
    "WideData",
    "__version__",
    "bootstrap",
    "compare",
    "covering_settings",
    "expectation",
    "fidelity",
    "fit",
    "fit_chain",
    "fit_gate_set",
    "from_array",
    "from_counts",
    "from_expectations",
    "from_homodyne",
    "from_inputs",
    "from_means",
    "from_parity",
    "from_polarization",
    "from_povm",
    "from_probes",
    "from_qiskit",
    "from_sequences",
    "from_signals",
    "from_unitaries",
    "gate_errors",
    "gate_set_circuits",
    "goodness_of_fit",
    "load",
    "measure",
    "measure_detector",
    "measure_gate_set",
    "measure_instrument",
    "measure_process",
    "mle_fitter",
    "optimize",
    "plan",
    "plots",
    "portfolio",
    "process_circuits",
    "properties",
    "purity",
    "random_settings",
    "readout_from_counts",
    "report",
    "same_state",
    "save",
    "select",
    "simulate",
    "simulate_process",
    "tabulate",
    "tomography_circuits",
    "witness",
]

_HOMES = (
    "errors",
    "data",
    "results",
    "solvers.loop",
    "fitting.checked",
    "gate_sets",
    "statistics",
    "chains",
    "comparison",
    "adapters",
    "files",
    "fitters",
    "display.report",
    "plots",
)

if not TYPE_CHECKING:  # A checker would take any misspelt name for a lazy one.

    def __getattr__(name: str) -> object:
        """Load the package on first use, all at once, so that no later call waits for a part."""
        if not name.startswith("_") and name.isidentifier() and find_spec(f"{__name__}.{name}"):
            return import_module(f".{name}", __name__)
        if name in __all__:
            for home in _HOMES:
                found = vars(import_module(f".{home}", __name__))
                globals().update({each: found[each] for each in found.keys() & {*__all__}})
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
