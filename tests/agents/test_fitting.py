"""Private optimisation: fits on rows that the agents hold, and what they give away."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import edgeveil
from edgeveil.protocols import LeastSquares
from support import EXAMPLES, U_EDGES, cli

FITS = ("least-squares", "gradient-tracking")


def made_up(counts=(4, 1, 6, 3, 5), logistic=False, names="01234"):
    """A constant, an age and an income, and the response."""
    random, tables = np.random.default_rng(1), {}
    for name, count in zip(names, counts, strict=True):
        age, income = random.normal(50, 12, count), random.normal(3e4, 8e3, count)
        response = 0.04 * age - 5e-5 * income + random.normal(size=count)
        tables[name] = np.column_stack(
            (np.ones(count), age, income, response > 0.5 if logistic else response)
        )
    return tables


@pytest.mark.parametrize("protocol", FITS)
@pytest.mark.parametrize("faults", [{}, {"loss": 0.2, "latency": "exp:1"}])
def test_both_reach_numpys_fit_on_unscaled_rows(protocol, faults):
    tables = made_up()
    pooled = np.vstack(list(tables.values()))
    run = edgeveil.simulate("ring:5", tables, protocol=protocol, seed=1, **faults)

    assert run.converged and edgeveil.replay(run).verified
    expected = np.linalg.lstsq(pooled[:, :-1], pooled[:, -1])[0]
    assert run.states == pytest.approx(np.tile(expected, (5, 1)), rel=1e-6)
    assert [table.tolist() for table in run.values] == [table.tolist() for table in tables.values()]


def test_the_logistic_loss_reaches_scipys_minimum():
    tables = made_up((9, 5, 12, 8, 7), logistic=True)
    pooled, units = np.vstack(list(tables.values())), np.array([1, 50, 3e4])
    features, labels = pooled[:, :-1] / units, pooled[:, -1]
    best = optimize.minimize(
        lambda w: np.logaddexp(0, features @ w).sum() - labels @ features @ w,
        np.zeros(3),
        jac=lambda w: features.T @ (1 / (1 + np.exp(-features @ w)) - labels),
        options={"gtol": 1e-10},
    )

    options = {"protocol": "gradient-tracking", "settings": {"loss": "logistic"}, "seed": 1}
    run = edgeveil.simulate("ring:5", tables, **options)

    assert run.states == pytest.approx(np.tile(best.x / units, (5, 1)), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda t: t[:, [0, 1, 1, 3]], {}, "singular.* column 2 or 3"),
        (lambda t: t[:, :1], {}, "needs a feature"),
        (lambda t: t, {"settings": {"loss": "logistic"}}, "0 or 1 in the last"),
        (lambda t: np.c_[t[:, :2], t[:, 1] > 50], {"settings": {"loss": "logistic"}}, "separates"),
        (lambda t: np.c_[t[:, 1] + 1e4, t[:, 2] + 1e7, t[:, 3]], {}, "1 or 2 .* centre and scale"),
        (lambda t: t[:0], {}, "one row or more"),
        (lambda t: t, {"protocol": "edge", "rows": True}, "edge averages, and takes no rows"),
    ],
)
def test_a_problem_that_cannot_be_solved_is_named(change, options, words):
    tables = {name: change(table) for name, table in made_up().items()}

    with pytest.raises(edgeveil.InputError, match=words):
        edgeveil.simulate("ring:5", tables, **{"protocol": "gradient-tracking"} | options)


def test_a_users_protocol_gets_rows_too_and_equal_arrays_stay_vectors():
    class Counting(edgeveil.protocols.Plain):
        def start(self):
            super().start()
            self.state = float(self.value[:, 1].sum())

        @classmethod
        def right_answer(cls, values, settings, round):
            return sum(table[:, 1].sum() for table in values) / len(values)

    tables = made_up()
    run = edgeveil.simulate("ring:5", tables, protocol=Counting)

    assert run.states == pytest.approx(sum(t[:, 1].sum() for t in tables.values()) / 5, rel=1e-6)
    assert edgeveil.simulate("ring:5", made_up([2] * 5)).states.shape == (5, 8)


def test_the_clinics_example_fits_its_table_in_one_command(tmp_path):
    table = pd.read_csv(EXAMPLES / "clinics.csv")
    expected = np.linalg.lstsq(table[["constant", "age", "weight"]], table["pressure"])[0]

    for protocol in FITS:
        line = [
            "--protocol",
            protocol,
            "--out",
            tmp_path / protocol,
            "--curious",
            "north",
            "--json",
        ]
        states = cli("run", EXAMPLES / "clinics.toml", *line).json()["states"]
        assert states["west"] == pytest.approx(expected, rel=1e-6)
    assert cli("report", tmp_path / FITS[0]).status == 0


ONE_ROW = dict(zip("12345", np.random.default_rng(2).normal(size=(5, 1, 3)), strict=True))


def test_gradient_tracking_gives_away_the_features_of_whoever_is_heard_with_all_neighbours():
    graph = [*U_EDGES, (1, 3), (5, 6)]
    values = ONE_ROW | {"6": np.array([[0.3, -1.2, 0.8]])}
    verdict = edgeveil.audit(
        graph, values=values, protocol="gradient-tracking", curious=1, horizon=4
    )

    # Agent 1 hears 2 and 3, and all their neighbours. It hears 4 and 6 only mixed, through 5.
    learnt = {
        name
        for name, what in verdict.functions.items()
        if "the features of its row, up to sign" in what
    }
    assert {"2", "3"} <= learnt and "4" not in learnt
    assert {"2#1": 1.0} in verdict.combinations and {"2#3": 1.0} not in verdict.combinations
    assert "to first order" in verdict.method


def test_those_features_really_follow_from_the_messages():
    run = edgeveil.simulate(U_EDGES, ONE_ROW, protocol="gradient-tracking", seed=1, rounds=4)
    sent = {(row["round"], row["sender"]): np.array(row["value"]) for row in edgeveil.log(run)}
    mixing, scales = run.settings["epsilon2"], np.array(run.settings["scales"][:2])

    def change(round):
        own = sent[round, "2"]
        mixed = own + mixing * (sent[round, "1"] + sent[round, "3"] - 2 * own)
        return (sent[round + 1, "2"] - mixed)[2:], (sent[round + 1, "2"] - own)[:2]

    slopes, steps = np.transpose([change(1), change(2)], (1, 2, 0))
    features = ONE_ROW["2"][0, :2] / scales
    assert slopes @ np.linalg.inv(steps) == pytest.approx(np.outer(features, features), rel=1e-5)


def test_least_squares_follows_the_component_rule_as_its_code_shows():
    tables = made_up(names="12345")
    by_rule, by_code = (
        edgeveil.audit(U_EDGES, values=tables, protocol=protocol, curious=5, horizon=8)
        for protocol in ("least-squares", type("Same", (LeastSquares,), {}))
    )

    assert by_rule.functions == by_code.functions
    assert by_rule.functions["{1, 2, 3}"] == ["the sum of XᵀX", "the sum of Xᵀy"]
    assert by_rule.functions["4"] == ["XᵀX", "Xᵀy"]
    assert by_rule.spread == pytest.approx(by_code.spread, abs=1e-3)


def test_masks_that_are_too_small_are_not_taken_for_unbounded():
    rows = dict(enumerate(np.random.default_rng(0).normal(50, 10, size=(4, 1, 2))))
    options = {"values": rows, "protocol": "least-squares", "tap": "all", "seed": 1}
    assert max(edgeveil.audit("ring:4", settings={"sigma": 1e-3}, **options).spread.values()) < 0.05
    unscaled = edgeveil.simulate("ring:4", settings={"scales": [1, 1]}, rounds=1, **options)
    assert unscaled.settings["sigma"] >= 10 * max(table.max() for table in rows.values()) ** 2


def test_labels_go_with_the_features_under_the_logistic_loss():
    features, labels = np.random.default_rng(3).normal(size=6), [1, 1, 0, 1, 0, 0]
    rows = {at: np.array([[1, features[at], labels[at]]]) for at in range(6)}
    options = {"values": rows, "protocol": "gradient-tracking", "settings": {"loss": "logistic"}}
    choices = np.array(list(np.ndindex((2,) * 6)))
    assert np.isclose(choices @ features, labels @ features).sum() == 1
    assert edgeveil.audit("ring:6", tap="all", **options).exposed == list("012345")


@pytest.mark.slow
def test_the_matrix_names_those_exposed_in_part():
    rows = dict(enumerate(np.random.default_rng(0).normal(size=(4, 1, 3))))
    options = {"values": rows, "protocol": "gradient-tracking", "each_curious": True}
    assert "a part of the data is learnt exactly" in str(edgeveil.audit("complete:4", **options))
