import pytest

from edgeveil.inputs.graphs.graph_file import read_topology
from edgeveil.inputs.values.request import ValueRequest
from edgeveil.inputs.values.value_file import read_values


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, name="input", **options: read_topology(saved(content, name), **options)


@pytest.fixture
def edges(read):
    """The network in a file as text: ``a-b`` for an undirected edge, ``a>b`` for a link."""

    def spell(content, name="input", **options):
        topology = read(content, name, **options)
        mark = ">" if topology.directed else "-"
        return " ".join(
            mark.join(topology.ends(link))
            for link in range(topology.links)
            if topology.directed or topology.senders[link] < topology.receivers[link]
        )

    return spell


@pytest.fixture
def notes(read):
    return lambda *file, **options: "; ".join(read(*file, **options).notes)


@pytest.fixture
def values(saved):
    """The values in a file as a flat list, for agents named by the letters of a string."""

    def flat(content, names="abc", name="input", columns=None, encoding=None, **options):
        request = ValueRequest(list(names), value_columns=columns, **options)
        return read_values(saved(content, name), request, encoding)[0].ravel().tolist()

    return flat
