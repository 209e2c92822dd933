"""The two promises: programs written against a release keep working, and what it stored opens."""

import shutil
import tarfile

import numpy as np
import pytest

import edgeveil
import release_record
from release_record import FIRST, FIXTURES, RELEASES, SECOND
from support import EXAMPLES, rows

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.folder.name)
each_stored_run = pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, id=f"{release.folder.name}-{name}")
        for release in RELEASES
        for name in release.promises["runs"]
    ],
)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The folder of what a release stored under a name."""
    unpacked = tmp_path_factory.mktemp("releases")
    for release in RELEASES:
        with tarfile.open(release.folder / "runs.tar.xz") as archive:
            archive.extractall(unpacked / release.folder.name, filter="data")
    return lambda release, name: unpacked / release.folder.name / name


@each_stored_run
def test_a_stored_run_opens_replays_and_can_be_attacked(stored, release, name):
    run, promised = edgeveil.Run(stored(release, name)), release.promises["runs"][name]
    assert (run.converged, run.rounds) == (True, promised["rounds"])
    code = release.own_code(name)
    replayed = edgeveil.replay(run, protocol=code)
    assert (replayed.difference, replayed.complete, replayed.messages) == (None, True, run.messages)
    attack = edgeveil.attack(run.view("curious"), run.view("eavesdropper"), protocol=code)
    assert set(attack.recovered) >= set(promised["recovered"])
    for agent, value in attack.recovered.items():
        truth = np.array(release.scenarios[name]["values"][int(agent)])
        assert np.abs(value - truth).max() <= attack.errors[agent]


@each_stored_run
def test_a_released_seed_gives_the_same_draws_states_and_messages(stored, release, name):
    then, now = edgeveil.Run(stored(release, name)), edgeveil.simulate(**release.scenarios[name])
    assert now.trajectory().tobytes() == then.trajectory().tobytes()
    assert now.draws().values.tobytes() == then.draws().values.tobytes()
    assert now.settings == then.settings
    # The first release rounded the large integer that the user's protocol sends.
    if (release, name) != (FIRST, "own"):
        assert rows(now) == rows(then)
        assert rows(now.view("curious")) == rows(then.view("curious"))


def test_a_released_seed_gives_the_same_trials():
    assert release_record.seeded_trials() == SECOND.promises["trials"]


def test_a_stored_sweep_opens_resumes_and_is_what_its_seed_gives(stored, tmp_path):
    scenario = SECOND.folder / "sweep.toml"
    copy = shutil.copytree(stored(SECOND, "sweep"), tmp_path / "copy")
    opened = edgeveil.sweep(out=copy).rows
    assert len(opened) == 8
    assert edgeveil.sweep(scenario, out=copy).rows == opened
    again = edgeveil.sweep(scenario, out=tmp_path / "again", workers=1).rows
    for then, now in zip(opened, again, strict=True):
        assert then.keys() <= now.keys()
        assert (now["seed"], now["max_error"]) == (then["seed"], then["max_error"])


def assert_same_calls_work(name, then, now):
    """Parameters stay, positional ones in their places, and any new ones are optional."""
    assert [parameter for parameter in then if parameter not in now] == [], name
    positional = [parameter for parameter in then if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional, name
    added = [parameter for parameter in now if parameter not in then]
    assert [key for key, kind, default in added if default is None and "VAR" not in kind] == [], (
        name
    )


@each_release
def test_released_functions_and_classes_keep_their_arguments_and_bases(release):
    now = release_record.signatures()
    for name, then in release.promises["signatures"].items():
        if isinstance(getattr(edgeveil, name), type):
            assert set(then) - {"Presentable"} <= set(now[name]), name
        else:
            assert_same_calls_work(name, then, now[name])


def test_released_building_blocks_keep_their_members_and_arguments():
    now = release_record.building_blocks()
    for name, then in SECOND.promises["building blocks"].items():
        assert_same_calls_work(name, then, now[name])


@each_release
def test_released_commands_keep_their_flags(release):
    now = release_record.flags()
    for command, flags in release.promises["flags"].items():
        assert set(flags) - set(now[command]) == set(), command


@pytest.mark.slow
def test_released_commands_keep_their_json_keys(tmp_path):
    now = release_record.json_keys(tmp_path)
    for release in RELEASES:
        for command, keys in release.promises["json"].items():
            assert set(keys) - set(now[command]) == set(), command


def assert_members(promised):
    for result, members in promised:
        assert [name for name in members.split() if not hasattr(result, name)] == []


def test_results_keep_the_members_that_the_second_release_added():
    run = edgeveil.simulate("ring:4", [[1, 2], [3, 4], [5, 6], [7, 9]], curious=0, seed=1)
    noisy = {"protocol": "muffliato", "rounds": 3, "delta": 1e-5, "curious": 0}
    audit = edgeveil.audit("ring:4", **noisy, measure=True, count=100)
    code_survey = edgeveil.audit("path:4", protocol="plain").survey
    assert_members(
        [
            (run, "present answer stalled_at to_frame"),
            (edgeveil.replay(run), "rounding"),
            (edgeveil.graph("paper"), "notes"),
            (edgeveil.attack(run.view("curious")), "combinations to_frame"),
            (edgeveil.twin(run, agent=1, value=[9, 9]), "warning"),
            (
                audit,
                "blind exposure draws functions warning bits epsilon mu published_epsilon "
                "calibrated average_error matrix figure measured to_frame",
            ),
            (audit.measured, "spread epsilon_at_least error_rates"),
            (edgeveil.audit("paper", tap="all").blind, "exposed spread"),
            (code_survey, "exposed_to cut_off best_estimate by_chance"),
            (edgeveil.audit(scenario=EXAMPLES / "clinics.toml", curious="north"), "functions"),
            (edgeveil.compare("paper", protocols="plain"), "to_frame"),
            (
                edgeveil.trials(**release_record.TRIALS),
                "seeds values states rounds converged errors attack_errors rows figure notes "
                "network to_dict to_frame",
            ),
        ]
    )


def test_scenario_keys_that_the_second_release_added_are_still_taken(tmp_path):
    (tmp_path / "edges.csv").write_text("a,b,w\n1,2,0.2\n2,3,0.3\n3,1,0.4\n")
    (tmp_path / "places.csv").write_text("name,x,y\na,0,0\nb,1,0\nc,0,1\n")
    (tmp_path / "values.csv").write_text("name,load\na,4\nb,5\nc,9\n")
    weighted = {"weights": "given", "weight_column": "w", "encoding": "cp1251", "rows": False}
    changing = {"schedule": 0.9, "detect": 2, "agents": [{"name": "a", "start": 1}]}
    files = (tmp_path / "places.csv", tmp_path / "values.csv")
    for run in (
        edgeveil.simulate(tmp_path / "edges.csv", [4, 5, 9], **weighted),
        edgeveil.simulate(*files, radius=2, name_column="name", protocol="edge-flow", **changing),
    ):
        assert run.states == pytest.approx([6, 6, 6])


@pytest.mark.slow
def test_released_results_keep_their_members(tmp_path):
    run = edgeveil.simulate("paper", curious=5, tap="all", seed=1)
    attack = edgeveil.attack(run.view("curious"))
    survey = edgeveil.audit("path:4")
    swept = shutil.copytree(FIXTURES / "sweep-v1" / "stored", tmp_path / "sweep")
    promised = [
        (
            run,
            "agents values states trajectory average max_error drift converged failure rounds "
            "messages engine seed settings log complete views view to_dict",
        ),
        (run.view("curious"), "name path"),
        (edgeveil.replay(run), "verified complete difference messages states views to_dict"),
        (edgeveil.graph("paper"), "to_networkx to_dict"),
        (attack, "recovered estimates errors sums decided notes to_dict"),
        (attack.sums[0], "agents value error"),
        (
            edgeveil.score(attack, run),
            "recovered_error sum_error estimate_error estimate_ratio coverage to_dict",
        ),
        (
            edgeveil.twin(run, agent=1, value=9, view="curious"),
            "run values view_difference matches method to_dict",
        ),
        (survey, "decided exposed sums combinations reasons spread horizon notes survey to_dict"),
        (
            survey.survey,
            "exposed_to cut_off cutting_agents agent smallest_coalition fewest_taps "
            "safe_coalition_size safe_coalition_bound proposed_links proposal_verified",
        ),
        (edgeveil.compare("paper", protocols="plain"), "rows table figure to_dict"),
        (edgeveil.paper(tmp_path / "paper"), "holds claims figures to_dict"),
        (edgeveil.sweep(out=swept), "rows out figure to_dict"),
    ]
    assert_members(promised)


def test_released_scenario_keys_are_still_taken(tmp_path):
    (tmp_path / "edges.csv").write_text("a,b\n1,2\n2,3\n3,1\n")
    (tmp_path / "values.csv").write_text("name,load\n1,4\n2,5\n3,9\n")
    link = {"link": "1:2", "latency": 1, "loss": 0.1, "burst": 2, "duplicate": 0.1}
    outage = {"links": ["1:2"], "isolate": [3], "one_way": True, "start": 1, "end": 2}
    run = edgeveil.simulate(
        graph=tmp_path / "edges.csv",
        directed=False,
        transpose=False,
        largest_component=True,
        edge_columns=["a", "b"],
        values=tmp_path / "values.csv",
        value_column="load",
        protocol="edge",
        settings={"sigma": 10},
        perturbations={"1:2": 4.0},
        curious=[1],
        tap=["1:2"],
        observers=[{"name": "van", "curious": [2], "tap": ["2:3"], "start": 0, "end": 9}],
        **{"latency": 0.1, "loss": 0.1, "burst": 2, "duplicate": 0.1, "retransmit": True},
        pace=2,
        links=[link],
        outages=[outage],
        agents=[{"name": 1, "slow": 2, "pauses": [[1, 2]], "stop": 1e9}],
        drops=[{"link": "1:2", "round": 0}],
        **{"tol": 1e-6, "rounds": 50, "max_rounds": 99, "record": "all", "engine": "tasks"},
        seed=1,
        out=tmp_path / "run",
        sweep={},
    )
    assert run.states == pytest.approx([6, 6, 6])


def test_the_base_class_keeps_the_name_that_stored_sweeps_have_in_their_fingerprints():
    assert edgeveil.Protocol.__module__ == "edgeveil.agents.protocol"
