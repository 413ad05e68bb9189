"""New figures. Matplotlib loads on first use."""

from typing import Any


def new_axes(columns: int = 1) -> Any:
    """One axis on a new figure, or an array of them side by side."""
    from matplotlib import pyplot

    return pyplot.subplots(ncols=columns, figsize=(4.8 * columns, 3.8), layout="constrained")[1]
