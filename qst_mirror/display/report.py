"""`report`: one self-contained page about a fit."""

import base64
import html
import io
import math
import platform
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np
from qiskit.quantum_info import concurrence, entropy, purity

from .. import plots
from ..data.container import TomographyData, require_data
from ..data.states import as_state
from ..errors import ModelWarning, TomographyError, warn
from ..files.writing import PathLike, atomically, writable
from ..fitting.checked import fit as fit_data
from ..fitting.checked import incompleteness
from ..fitting.model_check import with_model_check
from ..fitting.running import require_fit_of
from ..likelihood.choice import likelihood_of
from ..results import FitResult
from ..statistics import Interval, bootstrap, fidelity, goodness_of_fit
from ..support.arrays import Seed
from ..support.checks import whole_number
from ..support.text_tables import html_facts, html_grid
from ..version import __version__

_LARGEST_PRINTED = 8
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem;
  color: #1c2430; background: white; overflow-wrap: break-word }}
h2 {{ border-bottom: 1px solid #ccd3dc; margin-top: 2rem }}
section {{ overflow-x: auto }}
th, td {{ padding: .15rem 1rem .15rem 0; font-variant-numeric: tabular-nums; vertical-align: top }}
section > table th {{ width: 10rem }}
img {{ width: 30rem; max-width: 100% }}
.warning {{ background: #fdf0d5; border-left: 4px solid #c77700; padding: .4rem .8rem }}
</style></head>
<body><h1>{title}</h1>
{sections}
</body></html>
"""


def report(
    data: TomographyData,
    path: PathLike,
    *,
    fit: FitResult | None = None,
    target: object = None,
    title: str = "State tomography report",
    details: Mapping[str, object] | None = None,
    samples: int = 199,
    seed: Seed = None,
    progress: bool | None = None,
) -> None:
    """Write an HTML page with the state, its certificate, error bars, goodness of fit and plots.

    The page needs no other file and no network, and runs no script.

    Args:
        data: The counts.
        path: Where to write it.
        fit: A fit of these data; by default, `fit(data)`.
        target: A state to give the fidelity to.
        title: The page's heading.
        details: Further lines for the table of options, such as file names.
        samples: The refits for the bootstrap, and again for the goodness of fit.
        seed: Makes the error bars repeatable.
        progress: As in `fit`.
    """
    writable(path)
    samples = whole_number(samples, "samples", least=2)
    goal = None if target is None else as_state(target, "target", require_data(data).dims)
    fit = fit_data(data, progress=progress) if fit is None else _checked(data, fit)
    resampling: dict[str, Any] = {"samples": samples, "seed": seed, "progress": progress}
    options = {
        "method": fit.method,
        **fit.options,
        "samples": samples,
        "seed": seed,
        **(details or {}),
    }
    sections = {
        "Certificate": _certificate(data, fit),
        "State": _state(fit),
        "Intervals": ("" if goal is None else _or_reason(partial(_fidelity, data, goal, seed)))
        + _or_reason(partial(_properties, data, fit, resampling)),
        "Goodness of fit": _or_reason(partial(_goodness, data, fit, resampling)),
        "Options": html_facts({str(name): str(value) for name, value in options.items()}),
        "Versions": html_facts(_versions()),
    }
    body = "\n".join(f"<section><h2>{name}</h2>{part}</section>" for name, part in sections.items())
    with atomically(path) as stream:
        page = _PAGE.format(title=html.escape(title), sections=body)
        stream.write(page.encode(errors="backslashreplace"))


def _checked(data: TomographyData, fit: FitResult) -> FitResult:
    """A fit from elsewhere, which may have been saved before it was checked, or of other counts."""
    require_fit_of(data, fit)
    likelihood = likelihood_of(data.measurement, data.compact_counts)
    value = likelihood.probe(data.measurement.from_state(fit.state.data)).value
    if not math.isclose(-value * data.shots, fit.log_likelihood, rel_tol=1e-7, abs_tol=1e-6):
        message = "this fit is of other counts, so its certificate does not hold: pass qm.fit(data)"
        warn(message, ModelWarning)
        return replace(fit, model_warning=message)
    return fit if fit.model_warning else with_model_check(data, fit)


def _certificate(data: TomographyData, fit: FitResult) -> str:
    if fit.model_warning:
        verdict = _text(f"This state may be wrong: {fit.model_warning}.", is_warning=True)
    elif fit.converged:
        objective = "hedged log-likelihood" if fit.hedge else "log-likelihood"
        verdict = _text(
            f"Certified: no state's {objective} is higher by more than {fit.gap * data.shots:.2g}."
        )
    else:
        verdict = _text(
            f"Not certified as the best of all states: the status is {fit.status}.", is_warning=True
        )
    if doubt := incompleteness(data):
        verdict += _text(f"Caution: {doubt}.", is_warning=True)
    facts = html_facts({"data": str(data), **replace(fit, model_warning="").summary()})
    return verdict + facts + _picture("convergence", partial(plots.convergence, fit))


def _state(fit: FitResult) -> str:
    pictures = _picture("density matrix", partial(plots.matrix, fit))
    pictures += _picture("eigenvalues", partial(plots.spectrum, fit))
    matrix, n = fit.state.data.round(3) + 0, fit.state.num_qubits
    if len(matrix) > _LARGEST_PRINTED:
        return pictures
    names = [f"{k:0{n}b}" if n else str(k) for k in range(len(matrix))]
    rows = [
        [name, *(f"{x.real:+.3f}{x.imag:+.3f}i" for x in row)] for name, row in zip(names, matrix)
    ]
    order = _text("Qubit 0 is the rightmost bit.") if n else ""
    return pictures + f"<small>{html_grid([['', *names], *rows])}</small>" + order


def _fidelity(data: TomographyData, goal: np.ndarray, seed: Seed) -> str:
    return html_facts({"fidelity to the target": repr(fidelity(data, goal, seed=seed))})


def _properties(data: TomographyData, fit: FitResult, resampling: dict[str, Any]) -> str:
    measures = {"purity": purity, "entropy (bits)": entropy}
    if data.dims == (2, 2):
        measures["concurrence"] = concurrence
    found = bootstrap(
        data,
        lambda state: [np.real(measure(state)) for measure in measures.values()],
        rank=fit.rank,
        hedge=fit.hedge,
        **resampling,
    )
    columns = zip(measures, found.estimate, found.low, found.high, found.std)
    facts = {
        name: repr(Interval(x, low, high, std, found.level, found.warning))
        for name, x, low, high, std in columns
    }
    return html_facts(facts) + _text(
        "These properties are from a bias-corrected bootstrap. Its intervals are unreliable where "
        "the true state has eigenvalues below the noise, as nearly pure states do."
    )


def _goodness(data: TomographyData, fit: FitResult, resampling: dict[str, Any]) -> str:
    goodness = goodness_of_fit(data, fit, **resampling)
    if goodness.p_value <= 0.05 or fit.model_warning:
        verdict = _text(
            "One state does not explain these counts well. Look for drift, readout errors or a "
            "mislabelled basis, starting with the worst settings.",
            is_warning=True,
        )
    else:
        verdict = _text("The counts are consistent with one state, measured as described.")
    picture = _picture("residuals by setting", partial(plots.residuals, goodness))
    return verdict + html_facts(goodness.summary()) + picture


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("qiskit", "numpy", "scipy")}
    return {"qst_mirror": __version__, **libraries, "Python": platform.python_version()}


def _or_reason(section: Callable[[], str]) -> str:
    """Data that cannot support one part still deserve the others."""
    try:
        return section()
    except TomographyError as error:
        return _text(f"Not available: {error}.", is_warning=True)


def _text(sentence: str, *, is_warning: bool = False) -> str:
    opening = '<p class="warning">' if is_warning else "<p>"
    return f"{opening}{html.escape(sentence)}</p>"


def _picture(description: str, draw: Callable[..., object]) -> str:
    from matplotlib.figure import Figure  # Without pyplot, no window opens and no figure lingers.

    figure, image = Figure(figsize=(5.2, 4), layout="constrained"), io.BytesIO()
    draw(ax=figure.subplots())
    figure.savefig(image, format="png", dpi=150)
    encoded = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
