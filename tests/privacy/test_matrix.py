"""The matrix of every agent against every other: its grades, its words and its figure."""

import numpy as np

import edgeveil
from edgeveil.privacy.results.matrix import LeakMatrix


def test_an_agent_has_the_worst_grade_that_any_observer_gives_it():
    verdict = edgeveil.audit("path:4", each_curious=True)

    # Only the ends of a path have a single neighbour.
    assert verdict.grades == {"0": "exposed", "1": "hidden", "2": "hidden", "3": "exposed"}
    assert verdict.grades[0] == "exposed" and "real_numbers" in verdict.assumptions
    assert "agent 1 learns the value of agent 0, and the sum" in str(verdict)


def test_a_withdrawn_claim_shows_in_the_words_and_in_the_figure():
    verdict = edgeveil.audit("ring:4", values=[0, 1, 1, 0], each_curious=True)

    assert set(verdict.grades.values()) == {"undecided"}
    assert "Undecided" in str(verdict) and "uncertainty remains" not in str(verdict)
    assert "whole numbers" in " ".join(verdict.figure().get_suptitle().split())


def test_the_matrix_of_epsilon_is_for_the_fewest_rounds_of_any_row(monkeypatch):
    # An observer who sees more is traced for fewer rounds, once the audit's time runs out.
    monkeypatch.setattr(
        "edgeveil.privacy.tracing.traced_run.affordable_rounds",
        lambda sample, round_s, budget_s: 13 + next(extra_rounds),
    )
    monkeypatch.setattr(
        "edgeveil.privacy.each_curious.gather_results",
        lambda work, names, *_: {name: work(name) for name in names},
    )
    extra_rounds = iter([5, 2, 7])
    verdict = edgeveil.audit("path:3", protocol="gopa", each_curious=True, delta=1e-5)

    assert verdict.epsilon_options == {"rounds": 15}
    assert "in a run with rounds=15" in str(verdict)


def test_cells_have_numbers_where_they_fit_and_labels_are_upright():
    def axes_for(agents):
        names = [str(number) for number in range(agents)]
        rows = {name: {other: 0.899 for other in names if other != name} for name in names}
        return LeakMatrix(rows, of_epsilon=False, out=None).figure().axes[0]

    small, large = axes_for(5), axes_for(120)

    assert [text.get_text() for text in small.texts] == ["89"] * 20 and not large.texts
    assert not np.any([label.get_rotation() for label in large.get_xticklabels()])
