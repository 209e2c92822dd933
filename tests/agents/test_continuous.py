import math
import re

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

import edgeveil
from support import laplacian, rows

GRAPH = nx.DiGraph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 2)])
VALUES = np.array([7.0, 3, 1, -2])


def error_at_time_two(step, c1):
    """Against the exact solution for p(t) = (sender + 1)·sin t on the links 0→1 and 2→3."""
    signals = {link: lambda _: 0.0 for link in GRAPH.edges}
    signals |= {(0, 1): math.sin, (2, 3): lambda time: 3 * math.sin(time)}
    with pytest.warns(edgeveil.EdgeveilWarning, match="smooth"):
        run = edgeveil.simulate(
            GRAPH,
            VALUES,
            protocol="edge-continuous",
            settings={"c1": c1, "c2": 0.7, "t0": 1, "step": step},
            perturbations=signals,
            rounds=round(6 / step),
        )
    system = np.zeros((6, 6))
    system[:4, :4] = -c1 * laplacian(GRAPH)
    system[:4, 4] = c1 * np.array([-1, 1, -3, 3])
    system[4, 5], system[5, 4] = 1, -1
    scrambled = (expm(system) @ [*VALUES, 0, 1])[:4]
    return np.abs(run.states - expm(-0.7 * laplacian(GRAPH)) @ scrambled).max()


@pytest.mark.parametrize("c1", [0.8, -0.5])
def test_the_error_falls_eightfold_when_the_step_halves(c1):
    assert error_at_time_two(0.02, c1) / error_at_time_two(0.01, c1) == pytest.approx(8, rel=0.1)


def test_the_unprotected_rule_follows_the_matrix_exponential():
    settings = {"c2": 2, "step": 0.005}
    run = edgeveil.simulate(
        GRAPH, VALUES, protocol="plain-continuous", settings=settings, rounds=300
    )
    assert run.states == pytest.approx(expm(-laplacian(GRAPH)) @ VALUES, abs=1e-6)


def test_the_sum_is_kept_to_rounding_at_every_stage():
    run = edgeveil.simulate(GRAPH, VALUES, protocol="edge-continuous", seed=1)
    assert run.converged
    assert np.abs(run.trajectory().sum(axis=1) - 9).max() < 1e-12


def test_signals_are_fresh_at_every_sample_and_end_at_t0():
    settings = {"t0": 1, "step": 0.3}
    run = edgeveil.simulate(GRAPH, VALUES, protocol="edge-continuous", settings=settings, seed=1)
    sent = np.array([row["value"] for row in rows(run, link="0:1")])
    signal = sent - run.trajectory()[:-1, 0]
    assert run.settings["step"] == 0.25
    assert len(set(signal[:12])) == 12
    assert not signal[12:].any()


def test_the_public_step_does_not_follow_the_secret_gain():
    runs = [edgeveil.simulate(GRAPH, VALUES, protocol="edge-continuous", seed=s) for s in (1, 2)]
    assert runs[0].settings["c1"] != runs[1].settings["c1"]
    assert runs[0].settings["step"] == runs[1].settings["step"]


@pytest.mark.parametrize(
    "settings", [{"step": 2, "t0": 2}, {"step": 0.2, "c1": 30}, {"step": 0.2, "c2": 9}]
)
def test_an_unstable_step_is_refused(settings):
    with pytest.raises(edgeveil.InputError, match="stable"):
        edgeveil.simulate(GRAPH, VALUES, protocol="edge-continuous", settings=settings)


@pytest.mark.parametrize(
    ("protocol", "settings"),
    [("edge-continuous", {"c1": -10}), ("edge", {"sigma": 1e12}), ("edge", {"epsilon1": 1e9})],
)
def test_a_loss_of_digits_is_refused_with_a_setting_that_works(protocol, settings):
    options = {"protocol": protocol, "seed": 1}
    with pytest.raises(edgeveil.InputError, match="rounding") as refusal:
        edgeveil.simulate("ring:6", range(6), settings=settings, **options)
    key, value = re.search(r'settings={"(\w+)": (\S+?)}', str(refusal.value)).groups()
    assert key in settings
    assert edgeveil.simulate("ring:6", range(6), settings={key: value}, **options).converged


def test_agreement_on_a_wrong_average_is_never_called_convergence():
    with pytest.warns(edgeveil.EdgeveilWarning, match="away from the average"):
        run = edgeveil.simulate("ring:4", [0.1, 0.2, 0.3, 0.5], perturbations={"0:1": 1e15}, seed=1)
    assert not run.converged
    assert abs(run.drift) > 1e-6
