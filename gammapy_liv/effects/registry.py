"""The effects that the estimator, `combine_results` and the report know of."""

from gammapy_liv.effects.absorption.effect import Absorption
from gammapy_liv.effects.base import Effect
from gammapy_liv.effects.stochastic.effect import StochasticDelay

EFFECTS: tuple[Effect, ...] = (Absorption(), StochasticDelay())
