"""The check that a mode's state lies within the levels that are kept."""

from ..choices import DEFAULT_METHOD
from ..data.container import TomographyData, from_runs
from ..results import FitResult
from ..solvers.loop import Limits
from .running import fit_uninterrupted

# So much weight at the cut-off means that about as much lies beyond it.
_MOST_POPULATION = 0.01
# In log-likelihood, empty levels gain less than this by chance, beside a half for each parameter.
_BY_CHANCE = 5
# Several times what the loose tolerance below takes.
_MOST_ITERATIONS = 300


def cut_off_doubt(data: TomographyData, fit: FitResult) -> str:
    """Why more levels are needed; nothing if they are not, or if the system is no mode."""
    if not (last := data.space.edge_levels):
        return ""
    populations = data.space.output_of(fit.state.data).diagonal().real
    levels, population = len(populations), populations[-last:].sum()
    if population <= _MOST_POPULATION or _fewer_suffice(data, fit, levels - last):
        return ""
    return (
        f"{population:.1%} of the state lies in the last {'two levels' if last == 2 else 'level'}, "
        f"so levels={levels} is too small and the state is distorted: raise it, say to "
        f"{levels + max(levels // 2, 2)}"
    )


def _fewer_suffice(data: TomographyData, fit: FitResult, fewer: int) -> bool:
    """Whether the counts are as likely without the last levels, which then only hold noise."""
    runs = [(cut, counts) for part, counts in data.runs() if (cut := part.cut_to(fewer))]
    if len(runs) < len(data.runs()):
        return False
    limits = Limits(tol=1 / max(data.shots, 1000), max_iterations=_MOST_ITERATIONS)
    smaller = fit_uninterrupted(from_runs(runs), DEFAULT_METHOD, limits)
    parameters = fit.state.dim**2 - smaller.state.dim**2
    return fit.log_likelihood - smaller.log_likelihood < _BY_CHANCE + parameters / 2
