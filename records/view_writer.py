"""Write an observer's view. Only this module and ``Visibility`` decide what a view may hold.

An *insider* is an observer with curious agents. It gets what those agents know: their own values,
states, draws and link keys, and the secret settings. An eavesdropper gets none of these.
"""

from pathlib import Path

import numpy as np

from ..basics.arrays import Floats
from ..network.ciphers import link_key
from ..network.faults import FaultMap
from ..network.observers import Observer, Visibility
from ..network.segments import Segment
from ..network.topology import Topology
from .manifest import PrivateManifest, PublicSetup, RunManifest
from .message_table import encode_messages
from .parts import EncodedTopology, Record
from .storage import make_folder, write_manifest
from .views import ViewManifest


class ViewWriter:
    """Takes a run's segments in order, and stores the share of each that one observer sees.

    A live run and a replay both use it, so a view that is added later equals a live one.
    """

    def __init__(
        self,
        folder: Path,
        observer: Observer,
        topology: Topology,
        encoded_topology: EncodedTopology,
        run: RunManifest,
        secrets: PrivateManifest,
        values: Floats,
    ) -> None:
        self._visibility = Visibility(topology, [observer])
        self._insider = bool(observer.curious)
        self._folder = make_folder(folder, private=self._insider)
        self._record = Record(folder, private_folder=folder if self._insider else None)
        setup = {key: getattr(run, key) for key in PublicSetup.__struct_fields__}
        setup["settings"] = run.settings | (secrets.settings if self._insider else {})
        links_with_keys: list[int] = []
        if self._insider and run.settings.get("sealed"):
            links_with_keys = np.flatnonzero(self._visibility.curious_links).tolist()
        self._manifest = ViewManifest(
            **setup,
            observer=observer,
            values={str(name): values[topology.agent(name)].tolist() for name in observer.curious},
            keys={link: link_key(secrets.seed, link) for link in links_with_keys},
        )
        self._may_show_convergence = _may_show_convergence(run, secrets, topology)
        encoded_topology.write(folder)
        self.save(complete=False)

    def append(self, segment: Segment, encoded_messages: memoryview | None = None) -> int:
        """Write the observer's share of some rounds, and give the number of bytes written.

        ``encoded_messages`` are all of the segment's. They are reused if the observer sees all.
        """
        visible = self._visibility.part_of(segment)
        if encoded_messages is None or visible.messages is not segment.messages:
            encoded_messages = encode_messages(visible.messages, self._visibility.topology)
        written = self._record.append(visible, encoded_messages)
        self._manifest.recorded_rounds = segment.stop
        self._manifest.messages += len(visible.messages)
        return written

    def save(self, *, complete: bool, converged: bool = False) -> None:
        """Write ``view.json``. A view that stops before its run did cannot show convergence."""
        self._manifest.complete = complete
        self._manifest.converged = complete and converged and self._may_show_convergence
        write_manifest(self._folder / "view.json", self._manifest, private=self._insider)


def _may_show_convergence(run: RunManifest, secrets: PrivateManifest, topology: Topology) -> bool:
    """Whether a view may say that the agents agreed, which tells nothing that its observer lacks.

    A run that stops on agreement shows it by stopping. In a run of fixed rounds only the simulator
    knows, by comparing the error with a share of the values' range, and that range is private.
    """
    if not secrets.fixed_rounds:
        return True
    # A tolerance of 0 marks a protocol in whole numbers, whose states are compared with the exact
    # mean. Every agent learns that, unless it is the mean of only those who stayed.
    return not secrets.tolerance and not FaultMap(run.faults, topology).changing
