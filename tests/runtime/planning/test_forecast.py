import math

import pytest

import edgeveil
from edgeveil.network import spectrum
from edgeveil.runtime.planning.forecast import forecast_run
from edgeveil.runtime.planning.plan import make_plan
from edgeveil.runtime.planning.scenario import load_scenario


def plan_of(graph, **options):
    return make_plan(
        load_scenario(None, {"graph": graph, "values": "normal:1,1", "seed": 1, **options})
    )


@pytest.fixture
def short_glance(monkeypatch):
    monkeypatch.setattr(spectrum, "_GLANCE_TERMS", 0)


def test_a_glance_at_a_slow_network_is_near_and_leaves_the_full_search_as_it_is(short_glance):
    glanced, fresh = (edgeveil.graph("ring:1000").topology for _ in range(2))
    with spectrum.at_a_glance():
        low = spectrum.laplacian_eigenvalues(glanced).real.min()
    assert spectrum.is_rough(glanced)
    assert 1 <= low / (2 - 2 * math.cos(2 * math.pi / 1000)) < 2
    assert (
        spectrum.laplacian_eigenvalues(glanced).tobytes()
        == spectrum.laplacian_eigenvalues(fresh).tobytes()
    )
    assert not spectrum.is_rough(glanced)


def test_a_glance_that_settles_has_the_bits_of_the_full_search():
    glanced, fresh = (edgeveil.graph("ring:400").topology for _ in range(2))
    with spectrum.at_a_glance():
        eigenvalues = spectrum.laplacian_eigenvalues(glanced)
    assert not spectrum.is_rough(glanced)
    assert eigenvalues.tobytes() == spectrum.laplacian_eigenvalues(fresh).tobytes()


def test_a_rough_forecast_says_so_and_never_cuts_a_run_short(short_glance):
    plan = plan_of("ring:1000")
    with pytest.raises(edgeveil.InputError, match=r"of log, or more\. With settings=.*momentum"):
        forecast_run(plan)
    assert spectrum.is_rough(plan.topology)
    with pytest.warns(edgeveil.EdgeveilWarning):
        assert forecast_run(plan_of("ring:1000", record="none")).round_limit == 2_000_000_000


@pytest.mark.parametrize(("graph", "engine"), [("ring:100", "tasks"), ("ring:20000", "arrays")])
def test_auto_counts_the_agents_of_a_short_run(graph, engine):
    assert forecast_run(plan_of(graph, rounds=5)).engine == engine
