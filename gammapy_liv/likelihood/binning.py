"""Dense events replaced by weights on a grid, so that the cost stops growing with their number.

In a cell of time and ln E', the log density is replaced by the polynomial through 5 × 5 Chebyshev points,
and the sum over the cell's events becomes a weighted sum over those points. Over a half width h the
polynomial errs by at most h⁵ |f⁽⁵⁾| / 1920. Cells that hold few events keep them as they are.
"""

import numpy as np

from gammapy_liv.likelihood.jit import kernel

SIDE = 5
_POINTS = -np.cos(np.pi * (np.arange(SIDE) + 0.5) / SIDE)
_FROM_MOMENTS = np.linalg.inv(np.vander(_POINTS, increasing=True))


@kernel
def _moments(
    time: np.ndarray, y: np.ndarray, count: np.ndarray, start: float, width: float, n_time: int, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    cell, size = np.empty(time.size, np.int32), np.zeros((edges.size - 1) * n_time, np.int64)
    moments = np.zeros((size.size, SIDE, SIDE))
    j = 0
    for i in range(time.size):
        while j < edges.size - 2 and y[i] >= edges[j + 1]:
            j += 1
        k = min(int((time[i] - start) / width), n_time - 1)
        a = 2 * (y[i] - edges[j]) / (edges[j + 1] - edges[j]) - 1
        b = 2 * ((time[i] - start) / width - k) - 1
        c = cell[i] = j * n_time + k
        size[c] += 1
        outer = count[i]
        for p in range(SIDE):
            inner = outer
            for q in range(SIDE):
                moments[c, p, q] += inner
                inner *= b
            outer *= a
    return cell, size, moments


def bin_events(
    time: np.ndarray, energy: np.ndarray, count: np.ndarray, time_step: float, log_edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, energies and weights that stand for events given in rising energy; again in rising energy."""
    start, length = time.min(), np.ptp(time)
    n_time = int(min(length / time_step, time.size)) + 1
    if length == 0 or n_time * (log_edges.size - 1) > time.size / 4:
        return time, energy, count
    width = length / n_time
    cell, size, moments = _moments(time, np.log(energy), count, start, width, n_time, log_edges)
    dense = size > 1.5 * SIDE**2
    j, k = np.divmod(np.flatnonzero(dense), n_time)
    weights = _FROM_MOMENTS.T @ moments[dense] @ _FROM_MOMENTS
    share = (_POINTS + 1) / 2
    grid_energy = np.exp(log_edges[j, np.newaxis] + np.diff(log_edges)[j, np.newaxis] * share)[:, :, np.newaxis]
    grid_time = (start + width * (k[:, np.newaxis] + share))[:, np.newaxis, :]
    kept = np.flatnonzero(~dense[cell])
    time, energy, count = (
        np.concatenate([events[kept], np.broadcast_to(grid, weights.shape).ravel()])
        for events, grid in ((time, grid_time), (energy, grid_energy), (count, weights))
    )
    order = np.argsort(energy, kind="stable")
    return time[order], energy[order], count[order]
