"""`report`: one self-contained page about a fit."""

from __future__ import annotations

import base64
import io
import math
import os
import platform
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..chains import ChainFit
from ..chains.result import require_chain_of
from ..data.container import TomographyData, require_data
from ..errors import ModelWarning, TomographyError, warn, warned_so_far, warns_once
from ..fitting.checked import fit as fit_data
from ..fitting.doubts import with_doubts_told
from ..fitting.running import require_fit_of
from ..gate_sets.fitting import GateSetData, GateSetFit, fit_gate_set, require_gate_set_fit
from ..likelihood.deviance import FAR_SCORE
from ..results import FitResult
from ..solvers.problem import Status
from ..spaces import Space
from ..statistics import GoodnessOfFit, Properties, gate_errors, goodness_of_fit, properties
from ..statistics.direct.finishing import has_no_matrix
from ..statistics.gate_budget import has_budget, target_of_fidelity
from ..statistics.target_fidelity import Target
from ..statistics.wide_figures import NO_FIDELITY
from ..support.arrays import Seed
from ..support.checks import MOST_SAMPLES, random_numbers, whole_number
from ..support.figures import WIDTH
from ..support.paths import PathLike, atomically, writable
from ..support.progress import shows_progress
from ..support.workers import Workers
from ..version import __version__
from . import chains, diagnostics, processes, registers, report_tables

# So many eigenvalues are quicker to read as numbers than from a plot.
_MOST_LISTED = 8


@warns_once
@shows_progress
def report(
    data: TomographyData | GateSetData,
    path: PathLike,
    *,
    fit: FitResult | GateSetFit | ChainFit | None = None,
    target: object = None,
    title: str = Space.title,
    details: Mapping[str, object] | None = None,
    samples: int = 199,
    seed: Seed = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> None:
    """Write an HTML page with the figures and their error bars, the state, and the test of the fit.

    The page needs no other file and no network, and runs no script. Data of over 12 qubits, and
    those of a `plan`, get the figures that `properties` finds without a fit. A gate with a
    unitary target also gets its `gate_errors`, and so does each gate of a gate set.

    Args:
        data: The counts.
        path: Where to write it.
        fit: A fit of these data, which may be a `ChainFit`; by default, `fit(data)`.
        target: A state or a gate to give the fidelity to, or its name, as in `fidelity`.
        title: The page's heading.
        details: Further facts about the measurement, such as file names. Of a `Path`, only the
            name is shown.
        samples: The refits for the error bars, and again for the goodness of fit. A chain has its
            own number.
        seed: Makes the error bars repeatable.
        progress: As in `fit`.
        executor: As in `bootstrap`.
    """
    writable(path)
    samples = whole_number(samples, "samples", least=2, most=MOST_SAMPLES)
    # Wrong arguments are refused before any work.
    random_numbers(seed)
    Workers(executor)
    resampling: dict[str, Any] = {
        "samples": samples,
        "seed": seed,
        "progress": progress,
        "executor": executor,
    }
    if isinstance(data, GateSetData):
        name, content = "gate_set_report", _of_gate_set(data, target, fit, resampling)
    elif isinstance(fit, ChainFit):
        name, content = "chain_report", _of_chain(require_chain_of(data, fit), target, resampling)
    else:
        name, content = _of_tomography(require_data(data), target, fit, resampling)
    told = {"read": data.provenance.read_as, "target": target if isinstance(target, str) else ""}
    shown = {
        k: Path(x).name if isinstance(x, os.PathLike) else x for k, x in (details or {}).items()
    }
    page = _template(f"{name}.html.j2").render(
        content | ({} if title == Space.title else {"title": title}),
        data=data,
        details={**{name: text for name, text in told.items() if text}, **shown},
    )
    with atomically(path) as stream:
        stream.write(page.encode(errors="backslashreplace"))


def _of_tomography(
    data: TomographyData, target: object, fit: Any, resampling: dict[str, Any]
) -> tuple[str, dict[str, Any]]:
    goal = None if target_of_fidelity(data, target) is None else Target(target, data)
    shared = {"title": data.space.title, "readout": report_tables.readout(data)}
    if fit is None and has_no_matrix(data):
        return "wide_report", shared | _without_fit(data, target, goal, resampling["seed"])
    fit = _fitted(data, resampling["progress"]) if fit is None else _checked(data, fit)
    return "report", shared | _with_fit(data, target, fit, resampling)


def _of_gate_set(
    data: GateSetData, target: object, given: object, resampling: dict[str, Any]
) -> dict[str, Any]:
    if target is not None:
        raise TomographyError("the data of a gate set bring their own targets: leave target= out")
    if given is None:
        given = fit_gate_set(data, progress=resampling["progress"])
    fit = require_gate_set_fit(data, given)
    budgets = {
        k: _Part(report_tables.figures(gate_errors(fit, k, **resampling))) for k in data.names
    }
    pictures = {
        name: _png(partial(processes.ptm_of_error, unitary), gate)
        for (name, gate), unitary in zip(fit.gates.items(), data.unitaries)
    }
    facts = {name: fit.summary()[name] for name in ("gates", "status", "deviance", "time")}
    record = facts | {"refits": resampling["samples"], "seed": resampling["seed"]} | _versions()
    content = {"fit": fit, "budgets": budgets, "pictures": pictures, "record": record}
    return content | {"title": "Gate set tomography report", "readout": ""}


def _of_chain(fit: ChainFit, target: object, resampling: dict[str, Any]) -> dict[str, Any]:
    options = {name: resampling[name] for name in ("seed", "executor", "progress")}
    if isinstance(seed := options["seed"], np.random.Generator):  # All figures share one draw.
        options["seed"] = seed = int(seed.integers(2**63))
    rows = {} if target is None else {"fidelity": fit.fidelity(target, **options)}
    rows["purity"] = fit.purity(**options)
    meanings = {"fidelity": fit.data.space.fidelity_meaning, "purity": "1 for a pure state"}
    pictures = {
        "entropy": _png(partial(chains.entropy, seed=seed), fit),
        "bonds": _png(chains.bonds, fit),
    }
    facts = {name: fit.summary()[name] for name in ("chain", "status", "log-likelihood", "time")}
    return {
        "title": "Chain tomography report",
        "readout": report_tables.readout(fit.data),
        "fit": fit,
        "figures": _Part(report_tables.figures(Properties(rows, {}, meanings))),
        "cautions": [text for text in warned_so_far() if "is not determined" in text],
        "pictures": pictures,
        "record": facts | {"seed": resampling["seed"]} | _versions(),
    }


def _without_fit(
    data: TomographyData, target: object, goal: Target | None, seed: Seed
) -> dict[str, Any]:
    figures = _attempt(lambda: report_tables.figures(properties(data, target, seed=seed)))
    return {
        "figures": figures,
        "cautions": [text for text in warned_so_far() if text.startswith(NO_FIDELITY)],
        "pictures": {name: _png(*each) for name, each in registers.pictures(data, goal).items()},
        "record": {"seed": seed} | _versions(),
    }


def _with_fit(
    data: TomographyData, target: object, fit: FitResult, resampling: dict[str, Any]
) -> dict[str, Any]:
    space, whole = data.space, target_of_fidelity(data, target)
    goodness = _attempt(lambda: goodness_of_fit(data, fit, **resampling))
    figures = _attempt(lambda: report_tables.figures(properties(data, whole, **resampling)))
    portraits = {name: report_tables.PORTRAITS[name] for name in space.portraits}
    pictures = {name: _png(each.draw, fit) for name, each in portraits.items()}
    budget = None
    if has_budget(data, target):
        budget = _attempt(lambda: report_tables.figures(gate_errors(data, target, **resampling)))
        with suppress(TomographyError):  # A gate on qudits has no Pauli transfer matrix.
            pictures["error"] = _png(partial(processes.ptm, target=target), fit)
    spectrum = np.linalg.eigvalsh(fit.state.data)[::-1]
    if len(eigenvalues := spectrum[spectrum > diagnostics.LEAST_EIGENVALUE]) > _MOST_LISTED:
        pictures["spectrum"] = _png(diagnostics.spectrum, fit)
    if not goodness.refusal:
        pictures["residuals"] = _png(diagnostics.residuals, goodness.value)
    repeated = {"refits": resampling["samples"], "seed": resampling["seed"]}
    return {
        "fit": fit,
        "space": space,
        "unknown": space.noun,
        "cautions": fit.cautions,
        "goodness": goodness,
        "is_rejected": not goodness.refusal and _is_rejected(goodness.value),
        "figures": figures,
        "budget": budget,
        "portraits": portraits,
        "eigenvalues": [f"{value:.3g}" if value < 0.1 else f"{value:.4f}" for value in eigenvalues],
        "pictures": pictures,
        "matrix": portraits[space.portraits[-1]].entries(fit),
        "order": space.order_note,
        "record": _record(fit) | repeated | _versions(),
    }


def _is_rejected(test: GoodnessOfFit) -> bool:
    """Under 19 samples no p-value can reach 0.05, and a setting that lies far out must tell."""
    is_least = test.p_value * (test.samples + 1) < 1.5
    return test.p_value <= 0.05 or (is_least and test.worst[0].score >= FAR_SCORE)


class _Part(NamedTuple):
    """What one part of the page shows, or why the data cannot support it."""

    value: Any = None
    refusal: str = ""


def _attempt(compute: Callable[[], object]) -> _Part:
    """Data that cannot support one part still deserve the others."""
    try:
        return _Part(compute())
    except TomographyError as error:
        return _Part(refusal=str(error))


def _template(name: str) -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def _png(draw: Callable[..., object], shown: object) -> str:
    from matplotlib.figure import Figure  # Without pyplot, no window opens and no figure lingers.

    figure, image = Figure(figsize=(WIDTH, 3.4), dpi=170), io.BytesIO()
    draw(shown, ax=figure.subplots())
    figure.axes[0].set_title("")  # The page gives each fact once, in its text.
    figure.tight_layout()
    figure.set_layout_engine(None)  # With one, saving would draw everything twice.
    figure.savefig(image, format="png")
    return base64.b64encode(image.getvalue()).decode()


def _fitted(data: TomographyData, progress: bool | None) -> FitResult:
    if (fit := fit_data(data, progress=progress)).status is Status.INTERRUPTED:
        raise KeyboardInterrupt  # It was meant for the whole report.
    return fit


def _checked(data: TomographyData, fit: FitResult) -> FitResult:
    """A fit from elsewhere, which may have been saved before it was checked, or of other counts."""
    require_fit_of(data, fit)
    likelihood = data.noise.likelihood(data.compact_counts)
    value = likelihood.probe(data.noise.from_state(fit.state.data)).value
    if not math.isclose(-value * data.shots, fit.log_likelihood, rel_tol=1e-7, abs_tol=1e-6):
        message = "this fit is of other counts, so its certificate does not hold: pass qm.fit(data)"
        warn(message, ModelWarning)
        return replace(fit, model_warning=message)
    return with_doubts_told(data, fit)


def _record(fit: FitResult) -> dict[str, object]:
    """What the optimiser did. The fit's own purity is biased, and so is left out."""
    shown = ("method", "status", "gap", "log-likelihood", "iterations", "time")
    options = {name: value for name, value in fit.options.items() if name not in ("rank", "hedge")}
    return {name: text for name, text in fit.summary().items() if name in shown} | options


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("qiskit", "numpy", "scipy")}
    return {"qst_mirror": __version__, **libraries, "Python": platform.python_version()}
