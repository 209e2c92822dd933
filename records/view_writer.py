"""Writes an observer's view. Only this and ``Visibility`` decide what a view may hold."""

from pathlib import Path

import numpy as np

from ..basics.arrays import Floats
from ..network.ciphers import link_key
from ..network.observers import Observer, Visibility
from ..network.segments import Segment
from ..network.topology import Topology
from .manifest import PrivateManifest, PublicSetup, RunManifest
from .message_table import encode_messages
from .parts import EncodedTopology, Record
from .storage import make_folder, write_manifest
from .views import ViewManifest


class ViewWriter:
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
        self._visibility = visibility = Visibility(topology, [observer])
        self._insider = insider = bool(observer.curious)
        self._folder = make_folder(folder, private=insider)
        self._record = Record(folder, folder if insider else None)
        sealed = insider and run.settings.get("sealed")
        keyed: list[int] = np.flatnonzero(visibility.own_links).tolist() if sealed else []
        setup = {key: getattr(run, key) for key in PublicSetup.__struct_fields__}
        setup["settings"] = run.settings | (secrets.settings if insider else {})
        self._manifest = ViewManifest(
            **setup,
            observer=observer,
            values={str(name): values[topology.agent(name)].tolist() for name in observer.curious},
            keys={link: link_key(secrets.seed, link) for link in keyed},
        )
        encoded_topology.write(folder)
        self.save(complete=False)

    def append(self, segment: Segment, encoded_messages: memoryview | None = None) -> int:
        """Write the observer's part of some rounds, and give the bytes written."""
        seen = self._visibility.part_of(segment)
        if encoded_messages is None or seen.messages is not segment.messages:
            encoded_messages = encode_messages(seen.messages, self._visibility.topology)
        written = self._record.append(seen, encoded_messages)
        self._manifest.recorded_rounds = segment.stop
        self._manifest.messages += len(seen.messages)
        return written

    def save(self, complete: bool, converged: bool = False) -> None:
        self._manifest.complete, self._manifest.converged = complete, complete and converged
        write_manifest(self._folder / "view.json", self._manifest, private=self._insider)
