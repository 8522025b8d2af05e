"""The nodes of an automatic template, and the prior that they discretise."""

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gammapy_liv import SplineTemplate
from gammapy_liv.models.splines.nodes import Mesh, place_nodes
from gammapy_liv.models.splines.respacing import respaced
from gammapy_liv.models.splines.roughness import in_continuous_time

quick = settings(max_examples=25, deadline=None, derandomize=True)


def nodes_of(time, intervals, periodic=False):
    return place_nodes(time, np.ones(time.size), np.array(intervals, float), periodic)


@quick
@given(st.floats(1, 19), st.floats(-3, -1), st.integers(0, 100))
def test_a_spike_gets_nodes_on_its_own_scale(peak, log_width, seed):
    rng, width = np.random.default_rng(seed), 10**log_width / 2
    nodes = nodes_of(np.append(rng.uniform(0, 20, 300), rng.normal(peak, width, 50)), [[0, 20]]).position
    spacing = np.diff(nodes)
    assert spacing.min() > 0 and nodes.size < 200
    assert spacing[np.searchsorted(nodes, peak) - 1] < width


def test_a_spike_at_phase_zero_is_resolved_on_both_sides():
    rng = np.random.default_rng(0)
    nodes = nodes_of(np.append(rng.random(500), rng.normal(0, 0.001, 80)), [[0, 1]], periodic=True).position
    assert np.sum(nodes < 0.002) >= 3 and np.sum(nodes > 0.998) >= 3


@quick
@given(st.floats(0.1, 300), st.floats(0.1, 300), st.integers(0, 100))
def test_empty_time_leaves_the_nodes_among_the_photons_where_they_are(before, after, seed):
    time = np.random.default_rng(seed).gamma(2, 3, 200)
    among = []
    for window in ([0, time.max()], [-before, time.max() + after]):
        nodes = nodes_of(time, [window]).position
        assert nodes[0] < window[0] - 10 * np.ptp(window) and nodes[-1] > window[1] + 10 * np.ptp(window)
        middle = np.abs(nodes - np.median(time)).argmin()
        among.append(nodes[middle - 20 : middle + 20])
    assert np.abs((among[0] - among[1]) / np.gradient(among[0])).max() < 0.05


def test_nights_are_independent_and_a_steady_one_has_four_nodes():
    rng = np.random.default_rng(0)
    nights = 86400 * np.arange(5)[:, np.newaxis] + [0, 3600]
    time = np.append(nights[:, :1] + rng.uniform(0, 3600, (5, 100)), rng.normal(nights[2].mean(), 100, 200))
    position, _, mesh = nodes_of(time, nights)
    assert np.delete(np.bincount(mesh.stretch), 2).tolist() == [4] * 4 and np.sum(mesh.stretch == 2) > 40
    for matrix in in_continuous_time(position, mesh, periodic=False):
        row, column = matrix.nonzero()
        assert np.array_equal(mesh.stretch[row], mesh.stretch[column])


@pytest.mark.parametrize("n_nodes", [100, 400])
def test_the_penalty_is_an_integral_whatever_the_nodes(n_nodes):
    """For f = sin 2πφ and one time scale τ, the two are τ³ (2π)⁴ / 2 and τ (2π)² / 2."""
    even = np.arange(n_nodes) / n_nodes
    phase = even + 0.1 * np.sin(2 * np.pi * even)
    mesh = Mesh.of_one_stretch(np.full(n_nodes, 0.02), phase / 0.02)
    curvature, slope, _ = in_continuous_time(phase, mesh, periodic=True)
    f = np.sin(2 * np.pi * phase)
    assert f @ curvature @ f == pytest.approx(0.02**3 * (2 * np.pi) ** 4 / 2, rel=0.01)
    assert f @ slope @ f == pytest.approx(0.02 * (2 * np.pi) ** 2 / 2, rel=0.01)


def test_with_no_data_there_the_light_curve_keeps_its_trend():
    time = np.random.default_rng(0).exponential(300, 1000)
    position, _, mesh = nodes_of(time[time < 1200], [[0, 1200]])
    curvature, slope, _ = in_continuous_time(position, mesh, periodic=False)
    penalty = (10 * curvature + slope).toarray()
    centres = np.convolve(np.pad(position, 1, "edge"), np.ones(3) / 3, "valid")
    is_seen = (position > 0) & (position < 1200)
    f = -centres / 300
    f[~is_seen] = -np.linalg.solve(penalty[~is_seen][:, ~is_seen], penalty[~is_seen][:, is_seen] @ f[is_seen])
    spline = SplineTemplate(position * u.s, np.exp(f))
    # A level curve would have 0 and −4.
    assert np.log(spline([-300, 1500] * u.s).value) == pytest.approx([1, -5], abs=0.2)


def test_doubled_nodes_keep_the_penalty():
    position, _, mesh = nodes_of(np.random.default_rng(0).normal(500, 100, 2000).clip(1, 999), [[0, 1000]])
    spline = SplineTemplate.on_mesh(mesh, position * u.s, 0.1 + np.exp(-0.5 * ((position - 500) / 100) ** 2), "auto")
    once, twice = (
        (f := np.array([p.value for p in each.coefficients])) @ each.roughness.slope @ f
        for each in (spline, respaced(spline, 2.0))
    )
    assert twice == pytest.approx(once, rel=0.05)
