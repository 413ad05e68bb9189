"""`qst-mirror fit` for the data of a gate set."""

from argparse import Namespace
from typing import Any

from ..files import save
from ..gate_sets import GateSetData, GateSetFit, fit_gate_set
from ..statistics import gate_errors
from .output import as_entries, exit_code, print_facts, print_json, print_text


def run_gate_set(data: GateSetData, arguments: Namespace) -> tuple[GateSetFit, int]:
    """Fit, print and save. It also gives the exit code."""
    fit = fit_gate_set(data, positive=not arguments.trace_preserving)
    if arguments.output:
        save(fit, arguments.output)
    options = {"samples": arguments.samples, "seed": arguments.seed}
    budgets = {name: gate_errors(fit, name, **options) for name in data.names if arguments.errors}
    if arguments.json:
        content = _describe(fit) | {"gate_errors": {k: x.to_dict() for k, x in budgets.items()}}
        print_json(content | {"warnings": arguments.warnings})
    else:
        facts = {name: text for name, text in fit.summary().items() if name != "model check"}
        print_facts({"data": str(data), "read": data.provenance.read_as, **facts})
        print_text(f"\n{fit.check}")
        for name, budget in budgets.items():
            print_text(f"\n{name}: {budget}")
        if not budgets:
            print_text("\nAdd --errors for the error budget of each gate.")
    return fit, exit_code(fit.status)


def _describe(fit: GateSetFit) -> dict[str, Any]:
    names = ("positive", "status", "deviance", "log_likelihood", "seconds", "model_warning")
    return {
        **{name: getattr(fit, name) for name in names},
        "shots": fit.data.shots,
        "read": fit.data.provenance.read_as,
        "misfit": fit.check.score,
        "by_length": [band._asdict() | {"misfit": band.score} for band in fit.check.by_length],
        "gates": {name: as_entries(gate) for name, gate in fit.gates.items()},
        "state": as_entries(fit.state),
        "effects": {name: as_entries(effect) for name, effect in fit.effects.items()},
    }
