import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter

import networkx as nx
import pytest

import edgeveil
from support import ROOT

LAYERS = [
    "basics",
    "network",
    "inputs",
    "agents",
    "records",
    "runtime",
    "privacy",
    "report",
    "studies",
    "cli",
]


PRIVACY_ROOMS = [
    *("results", "tracing", "inference", "components", "verdicts"),
    *("epsilon", "attacks", "twins", "measuring"),
]
SOURCES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
}


def imports():
    """Each import of one module by another, also inside functions and under TYPE_CHECKING."""
    for importer, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*importer[: -node.level], *filter(None, (node.module or "").split(".")))
                for alias in node.names:
                    candidates = ((*base, alias.name), base, (*base, "__init__"))
                    yield importer, next((name for name in candidates if name in SOURCES), base)


def test_a_folder_imports_only_from_those_before_it():
    rank = {(layer,): place for place, layer in enumerate(LAYERS)}
    assert [(a, b) for a, b in imports() if rank.get(b[:1], len(LAYERS)) > rank[a[:1]]] == []


def test_a_room_of_privacy_imports_only_from_those_before_it():
    def rank(module):
        return PRIVACY_ROOMS.index(module[1]) if len(module) > 2 else len(PRIVACY_ROOMS)

    within = [(a, b) for a, b in imports() if a[0] == b[0] == "privacy"]
    assert within
    assert [(a, b) for a, b in within if rank(b) > rank(a)] == []


def test_no_modules_import_each_other_in_a_cycle():
    assert list(nx.simple_cycles(nx.DiGraph(list(imports())))) == []


def test_no_folders_of_runtime_import_each_other_in_a_cycle():
    pairs = [(a[:-1], b[:-1]) for a, b in imports() if a[0] == b[0] == "runtime"]
    assert list(nx.simple_cycles(nx.DiGraph([(a, b) for a, b in pairs if a != b]))) == []


def test_no_two_classes_share_a_name():
    nodes = (node for tree in SOURCES.values() for node in ast.walk(tree))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_messages_name_flags_through_option_so_that_python_shows_keywords():
    spelt_out = []
    for module, tree in SOURCES.items():
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in set(ast.walk(tree)) - docstrings if module[0] != "cli" else ():
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                # A whole command to type stands in backticks, and Python has no --json.
                outside_commands = re.sub(r"`[^`]*(`|$)|--json", "", node.value)
                if re.search(r"(?<![\w-])--[a-z]", outside_commands):
                    spelt_out.append((module, node.value))
    assert spelt_out == []


def test_only_the_table_of_shortcuts_knows_the_built_in_protocols():
    importing = {
        path.name
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
        if re.search(r"from \S*\.protocols\b", path.read_text("utf-8"))
    }
    # That is the shortcut that reads edge-async's packets.
    assert importing == {"built_in.py", "running_sums.py"}


def test_every_source_folder_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}
    names = {".".join(("edgeveil", *folder.relative_to(ROOT).parts)) for folder in folders}
    assert set(listed) == names | {"edgeveil"}


@pytest.mark.parametrize("name", edgeveil.__all__)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(edgeveil, name).__doc__
    assert re.search(rf"`{name}\b", (ROOT / "docs" / "python.md").read_text("utf-8"))


def test_help_does_not_import_the_numerical_stack(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "edgeveil", "run", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert "direction only" in " ".join(shown.stdout.split())
    assert not re.search(r"\b(numpy|scipy|pyarrow|networkx|matplotlib|trio)\b", shown.stderr)


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        page.parent / target
        for page in pages
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []
