"""All that differs between the two supported stacks.

Python 3.12 and later have PyMC 6 and ArviZ 1. Python 3.11 has PyMC 5 and ArviZ 0.23.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@contextmanager
def quiet_imports() -> Iterator[None]:
    """ArviZ 0.23 announces its successor whenever PyMC or nutpie imports it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        yield


def group(trace: Any, name: str) -> "xr.Dataset":
    """One group of the sampler's result, which is a DataTree or an InferenceData."""
    found = trace[name]
    return found.to_dataset() if hasattr(found, "to_dataset") else found


def trace_and_rank(posterior: "xr.Dataset", names: list[str], figure: "Figure") -> None:
    """Draw ArviZ's trace plot and rank plot of each scalar variable, a row each."""
    import xarray as xr

    with quiet_imports():
        import arviz as az

    axes = figure.subplots(len(names), 2, squeeze=False)
    if az.__version__.startswith("0."):
        from matplotlib.figure import Figure

        for name, (left, right) in zip(names, axes, strict=True):
            spare = Figure().subplots()  # plot_trace insists on drawing a density too
            pair = axes[:1].copy()
            pair[0] = spare, left
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                az.plot_trace(posterior[[name]], axes=pair, compact=False, show=False)
            az.plot_rank(posterior[[name]], ax=right, show=False)
        return
    from arviz_plots import PlotCollection

    tree = xr.DataTree.from_dict({"posterior": posterior[names]})
    for column, plot in enumerate((az.plot_trace, az.plot_rank)):
        targets = {name: ((), _boxed(axes[row, column])) for row, name in enumerate(names)}
        viz = xr.DataTree.from_dict(
            {"/": xr.Dataset({"figure": ((), _boxed(figure))}), "plot": xr.Dataset(targets)}
        )
        collection = PlotCollection(
            posterior[names], viz, aes={"color": ["chain"]}, backend="matplotlib"
        )
        plot(tree, plot_collection=collection, backend="matplotlib")


def _boxed(item: object) -> Any:
    import numpy as np

    box = np.empty((), object)
    box[()] = item
    return box
