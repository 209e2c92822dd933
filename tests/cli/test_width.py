"""Every command fits a narrow terminal, and says there what it says in a file."""

import contextlib
import re
import shlex

import pytest

from edgeveil.cli.main import app
from support import cli

# Python hides libraries' deprecations from users, but under pytest the commands would print them.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

WIDTH = 60
RING = "--graph ring:4 --values 1,2,3,6 --seed 1"
SWEEP = 'graph = "ring:4"\nvalues = [1, 2, 3, 6]\nseed = 1\n[sweep.grid]\nrounds = [2, 3]\n'
NAMES = [command.callback.__name__ for command in app.registered_commands]
COMMANDS = [
    f"run {RING} --curious 0 --tap all --out new",
    f"run {RING} --max-rounds 3 --out new",
    f"trials {RING} --count 3 --out new",
    pytest.param("sweep ../sweep.toml --workers 1 --out new", marks=pytest.mark.slow),
    f"audit {RING} --curious 0",
    "audit --graph ring:4 --tap all --seed 1",
    "audit --graph ring:4",
    "attack ../run/views/curious",
    "twin ../run --view curious --agent 1 --value 5 --out new",
    "report ../run --out page.html",
    "replay ../run",
    "graph --graph ring:4",
    "protocols edge",
    pytest.param("paper --out new", marks=pytest.mark.slow),
    "--help",
    *(f"{name} --help" for name in NAMES),
]
MISTAKES = [
    f"run {RING} --curious nobody --out new",
    f"run {RING} --rounds a-number-that-is-not-one-at-all",
    "protocols nonesuch",
    "--an-option-that-the-top-command-has-never-heard-of",
]
TABLES = [
    "log ../run --round 0-1",
    "protocols",
    f"compare {RING} --curious 0 --protocols plain,edge --workers 1",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("width")
    cli("run", *RING.split(), "--curious", 0, "--out", folder / "run")
    (folder / "sweep.toml").write_text(SWEEP)
    return folder


@pytest.fixture
def printed(folder, tmp_path, monkeypatch):
    def at_width(command, width):
        monkeypatch.setenv("COLUMNS", str(width or ""))
        scratch = folder / f"{tmp_path.name}-{width}"
        scratch.mkdir()
        with contextlib.chdir(scratch):
            result = cli(*shlex.split(command))
        assert (result.status == 2) == (command in MISTAKES), result.err
        # How long a command took differs from one run to the next, and so does its heartbeat.
        complaints = re.sub(r"(?m)^working for .*\n", "", result.err)
        return re.sub(r"\b[\d.]+ m?s\b", "1 s", result.out + complaints)

    return at_width


def too_wide(text):
    """A word that no line could hold, such as a path, may stick out."""
    return [
        line
        for line in text.splitlines()
        if len(line) > WIDTH and max(map(len, line.split())) <= WIDTH
    ]


def test_every_command_is_tried():
    tried = [getattr(command, "values", [command])[0] for command in COMMANDS + TABLES]
    assert {command.split()[0] for command in tried if "--help" not in command} == set(NAMES)


@pytest.mark.parametrize("command", COMMANDS + MISTAKES)
def test_text_fits_and_keeps_its_words_in_order(printed, command):
    narrow = printed(command, WIDTH)
    assert too_wide(narrow) == []
    assert narrow.split() == printed(command, None).split()


@pytest.mark.parametrize("command", TABLES)
def test_tables_fit_and_keep_their_words(printed, command):
    narrow, unwrapped = printed(command, WIDTH), printed(command, None)
    titles = {word for table in unwrapped.split("\n\n") for word in table.split("\n")[0].split()}

    def words(text):
        # Blocks repeat the titles for each row, and wrapped cells interleave their words.
        if command.startswith("compare"):
            # Its table has a column of seconds, which differ from one run to the next.
            text = re.sub(r"\d+\.\d+", "1", text)
        return sorted(word for word in text.split() if word not in titles)

    assert too_wide(narrow) == []
    assert words(narrow) == words(unwrapped)
