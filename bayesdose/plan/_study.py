"""What a plan simulates, for `simulate`, `sample-size`, the protocol and the app alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayesdose.designs import Design
from bayesdose.evaluation import compare_designs
from bayesdose.plan._history_scenarios import history_scenarios, unborrowed
from bayesdose.plan._parts import PlanParts
from bayesdose.plan._tables import Table

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """What a command gives in place of the plan's own."""

    scenarios: Any = None
    responses: Any = None
    correlation: float | None = None
    trials: int | None = None
    seed: int | None = None
    complete_data: bool = False


@dataclass(frozen=True)
class PlannedStudy:
    """A design's figures depend on nothing here but itself, `scenarios` and `options`.

    Attributes:
        scenarios: None leaves them to the function that is called.
        options: The other keywords of `compare_designs` and `sample_size`.
    """

    designs: dict[str, Design]
    scenarios: Any
    options: Table

    def run(self, **running: Any) -> "xr.Dataset":
        """`running` says where, and how to report progress."""
        return compare_designs(self.designs, self.scenarios, **self.options, **running)


def planned_study(
    parts: PlanParts,
    designs: Mapping[str, Design],
    given: Overrides = Overrides(),
    *,
    default_scenarios: bool = True,
) -> PlannedStudy:
    """The designs under the plan's scenarios, clock and seed.

    A design that borrows is joined by its form that does not. Unless the plan or `given` chooses
    scenarios, it also adds those in which history is right and wrong. Without `default_scenarios`,
    a study that nothing chooses scenarios for has None.
    """
    settings, scenarios = parts.simulation, given.scenarios
    listed = parts.given_scenarios or settings.random_scenarios
    if scenarios is None and (listed or (parts.given_responses and not given.responses)):
        scenarios = parts.scenarios
    # The default scenarios of BOIN12 are named after their own responses.
    if scenarios is None and default_scenarios and not given.responses:
        scenarios = ({} if parts.responses else history_scenarios(designs)) | parts.scenarios
    options = {
        "trials": settings.trials if given.trials is None else given.trials,
        "seed": settings.seed if given.seed is None else given.seed,
        "timing": None if given.complete_data else parts.timing,
    }
    options |= planned_responses(parts, scenarios, given)
    return PlannedStudy({**designs, **unborrowed(designs)}, scenarios, options)


def planned_designs(
    parts: PlanParts, names: Iterable[str], vary: Mapping[str, Sequence[float]] | None = None
) -> dict[str, Design]:
    """The named designs under every value to `vary`, by default the plan's."""
    return parts.variants(names, vary or parts.simulation.vary or {}, strict=bool(vary))


def planned_responses(parts: PlanParts, scenarios: Any, given: Overrides) -> Table:
    """The keywords for response that go with `scenarios`."""
    options = parts.response_settings
    if given.responses:
        options["responses"] = given.responses
    elif scenarios is None:  # the default scenarios bring their own
        options.pop("responses", None)
    elif not (isinstance(scenarios, dict) and all(name in parts.responses for name in scenarios)):
        options = {}
    return options if given.correlation is None else options | {"correlation": given.correlation}
