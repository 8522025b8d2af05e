"""A template on one dataset's time axis, as a function from parameter values to a table."""

from abc import ABC, abstractmethod
from typing import NamedTuple, TypeAlias

import numpy as np
from astropy.time import Time
from gammapy.modeling import Parameter
from scipy.sparse import csc_array

from gammapy_liv.kernels.pieces import PiecewiseCubic, make_pieces
from gammapy_liv.models.parameter import get_values

# The first and the last time at which a table is needed.
Span: TypeAlias = tuple[float, float]

# It gives a span around one single time a length.
_SPAN_MARGIN = 1e-3


class Axis(NamedTuple):
    """Seconds from `epoch`, or rotational phase if `periodic`."""

    epoch: Time | None
    periodic: bool


class Shape(NamedTuple):
    """A template at some times. Its derivative by parameter p is `scale[p] * jacobian[p]`."""

    table: np.ndarray  # (value or slope, time)
    jacobian: np.ndarray | csc_array  # (parameter, the flattened table)
    scale: np.ndarray

    def dense_jacobian(self) -> np.ndarray:
        """The derivatives, with `scale` in them."""
        return to_dense(self.jacobian) * self.scale[:, np.newaxis]


class Tabulation(NamedTuple):
    """A template at its own breaks."""

    breaks: np.ndarray
    shape: Shape


class Curve(ABC):
    """The interface between templates and the likelihood.

    Its methods take a vector of `values`, one for each of `parameters`, so that a fit need not set the parameters.
    """

    parameters: list[Parameter]
    periodic: bool
    # The times that part it into independent stretches.
    borders = np.zeros(0)

    @abstractmethod
    def breaks(self, values: np.ndarray, span: Span) -> np.ndarray:
        """Rising times, between which cubics follow the template to about 1e-5 within `span`."""

    @abstractmethod
    def shape(self, time: np.ndarray, values: np.ndarray) -> Shape:
        """The template's values and slopes at rising times, and their derivatives."""

    def tabulate(self, values: np.ndarray, span: Span) -> Tabulation:
        breaks = self.breaks(values, span)
        return Tabulation(breaks, self.shape(breaks, values))

    def pieces(self, span: Span) -> PiecewiseCubic:
        """The template with its current parameters, ready to evaluate."""
        breaks, shape = self.tabulate(get_values(self.parameters), span)
        value, slope = shape.table
        return make_pieces(breaks, value, slope, span, self.periodic)


def to_dense(matrix: np.ndarray | csc_array) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def span_around(time: np.ndarray) -> Span:
    """A span that holds all these times."""
    return time.min() - _SPAN_MARGIN, time.max() + _SPAN_MARGIN


def crop(breaks: np.ndarray, span: Span) -> np.ndarray:
    """The breaks within `span`, and one more on each side; never fewer than two."""
    low, high = np.searchsorted(breaks, span)
    start = min(max(low - 1, 0), breaks.size - 2)
    stop = max(high + 1, 2)
    return breaks[start:stop]
