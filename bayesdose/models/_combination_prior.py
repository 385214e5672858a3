"""The combination BLRM's prior, from standard variables and, where it has one, as a density."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from bayesdose._values import Floats
from bayesdose.inference import log_normal
from bayesdose.models._blrm import BlrmForm
from bayesdose.models._combination_surface import Surface
from bayesdose.models._hierarchical_twin import HierarchicalTwin
from bayesdose.models._history import Study
from bayesdose.models._meta_analysis import Hierarchy, meta_analysis
from bayesdose.models._normal_mixture import NormalMixture
from bayesdose.trial import Trial

#: Trials share five variables for each drug and two for η. Each has three choices and five normals.
SHARED, OWN = 12, 8


@dataclass(frozen=True, eq=False)
class DrugPrior:
    """The prior of one drug's (α, β).

    Attributes:
        alone: That of a trial that is exchangeable with no other.
        hierarchy: The drug's single-agent history, if trials share a hierarchy.
        exchangeable: The prior probability that this trial is in it.
        doses: This trial's doses of the drug, with no patients.
    """

    alone: NormalMixture
    hierarchy: Hierarchy | None = None
    exchangeable: float = 0.0
    doses: Study | None = None

    @classmethod
    def borrowing(cls, hierarchy: Hierarchy, exchangeable: float, doses: Study) -> "DrugPrior":
        return cls(BlrmForm(hierarchy.plain).normals, hierarchy, exchangeable, doses)

    @cached_property
    def error(self) -> float:
        """The largest standard error that history's points leave in the drug's prior mean rates."""
        return self._twin.error if self._twin else 0.0

    @cached_property
    def imprecise(self) -> bool:
        """Whether history's points are too imprecise even for the prior."""
        return bool(self._twin and self._twin.adapted)

    @cached_property
    def _twin(self) -> HierarchicalTwin | None:
        if self.hierarchy is None or self.doses is None:
            return None
        return HierarchicalTwin(self.hierarchy, self.doses, self.exchangeable)

    def at(self, shared: Floats, choice: Floats, normals: Floats, exchangeable: float) -> Floats:
        """Rows of α and β, from five shared normals, and a trial's own uniform and two normals."""
        apart = np.array(self.alone.of_normals(choice, normals))
        if self.hierarchy is None:
            return apart
        joined = self.hierarchy.shared(shared).curves(normals[:, None])[:, 0]
        return np.where(choice < exchangeable, joined, apart)

    def normals(self) -> NormalMixture:
        """The prior as a density, which smooths a hierarchy's."""
        if self.hierarchy is None:
            return self.alone
        parts = [meta_analysis(self.hierarchy).normals, self.alone]
        return NormalMixture.joined(parts, [self.exchangeable, 1 - self.exchangeable])


@dataclass(frozen=True)
class InteractionPrior:
    """An exchangeable trial's η is N(μ, τ²), with τ log-normal; μ or another η is N(mean, sd²)."""

    mean: float
    sd: float
    tau_median: float
    tau_log_sd: float
    exchangeable: float

    def at(self, shared: Floats, choice: Floats, standard: Floats, exchangeable: float) -> Floats:
        """η, from two shared normals, and a trial's own uniform and normal."""
        if self.tau_median == 0:
            return self.mean + self.sd * standard
        centre, log_tau = shared
        joined = self.sd * centre + self.tau_median * np.exp(self.tau_log_sd * log_tau) * standard
        return self.mean + np.where(choice < exchangeable, joined, self.sd * standard)

    def log_density(self, eta: Floats) -> Floats:
        """With μ and τ integrated out."""
        apart = log_normal(eta, self.mean, self.sd)
        if self.tau_median == 0:
            return apart
        nodes = np.linspace(-5, 5, 41)
        sds = np.hypot(self.sd, self.tau_median * np.exp(self.tau_log_sd * nodes))
        terms = -(((eta[..., None] - self.mean) / sds) ** 2) / 2 - np.log(sds * np.sqrt(2 * np.pi))
        weights = np.append(self.exchangeable * softmax(-(nodes**2) / 2), 1 - self.exchangeable)
        return logsumexp(np.concatenate([terms, apart[..., None]], axis=-1), axis=-1, b=weights)


@dataclass(frozen=True, eq=False)
class CombinationPrior:
    """The prior of this trial's five parameters.

    Attributes:
        earlier: Earlier trials of the combination, each on its own doses.
        earlier_exchangeable: The prior probability that a drug's curve in one is exchangeable.
    """

    drugs: tuple[DrugPrior, DrugPrior]
    interaction: InteractionPrior
    earlier: tuple[tuple[Trial, Surface], ...]
    earlier_exchangeable: float

    @property
    def hierarchical(self) -> bool:
        return any(drug.hierarchy for drug in self.drugs)

    @property
    def imprecise(self) -> bool:
        """Whether its fixed points have an error that their sets share, and so cannot show."""
        return any(drug.imprecise for drug in self.drugs)

    @property
    def weights(self) -> tuple[float, float, float]:
        """This trial's Pr(exchangeable) for drug A, drug B and the interaction."""
        return self.drugs[0].exchangeable, self.drugs[1].exchangeable, self.interaction.exchangeable

    @property
    def earlier_weights(self) -> tuple[float, float, float]:
        """The same for an earlier trial of the combination."""
        return self.earlier_exchangeable, self.earlier_exchangeable, 1.0

    def at(
        self, shared: Floats, choices: Floats, normals: Floats, weights: Sequence[float]
    ) -> Floats:
        """A row for each of a trial's parameters, given its Pr(exchangeable) for each part."""
        return np.vstack(
            [
                self.drugs[0].at(shared[:5], choices[0], normals[:2], weights[0]),
                self.drugs[1].at(shared[5:10], choices[1], normals[2:4], weights[1]),
                self.interaction.at(shared[10:], choices[2], normals[4], weights[2]),
            ]
        )

    def log_densities(self, points: Floats) -> dict[str, Floats]:
        """Of the three independent parts. Earlier combinations tie them, and leave no formula."""
        return {
            "alpha_beta_a": self.drugs[0].normals().log_density(points[0], points[1]),
            "alpha_beta_b": self.drugs[1].normals().log_density(points[2], points[3]),
            "eta": self.interaction.log_density(points[4]),
        }
