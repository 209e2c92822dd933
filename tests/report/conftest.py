import base64
import contextlib
import functools
import html
import json
import os
import re
import shutil
import warnings
import zlib
from types import SimpleNamespace

import numpy as np
import pytest

import edgeveil

OFFLINE = [
    "--no-sandbox",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="session")
def karate():
    options = {"curious": [0], "tap": "all", "settings": {"averaging": "momentum"}}
    return edgeveil.simulate("karate", "normal:50,10", seed=918273645, **options)


@pytest.fixture(scope="session")
def lossy():
    faults = {"loss": 0.2, "duplicate": 0.1, "latency": "uniform:0.01,0.05"}
    watchers = {"curious": [1, 4], "tap": ["5:6"]}
    return edgeveil.simulate("grid:3x4", "normal:50,10", seed=1, rounds=12, **faults, **watchers)


@pytest.fixture(scope="session")
def awkward_names():
    return ["</script><script>alert(1)", "<img src=x onerror=alert(1)>", "$x^$", "_a", "$title"]


@pytest.fixture(scope="session")
def awkward(awkward_names):
    names = awkward_names
    ring = list(zip(names, [*names[1:], names[0]], strict=True))
    options = {"curious": [names[0], names[2]], "tap": "all", "latency": 0.3, "rounds": 9}
    return edgeveil.simulate(
        ring, dict(zip(names, [1, 5, 2, 8, 3], strict=True)), seed=1, **options
    )


def texts_of(markup):
    """The texts of a piece of a page, block by block."""
    pieces = re.split(r"<[^>]*>", re.sub(r"</?code>", "`", markup))
    return [html.unescape(piece) for piece in pieces if piece.strip()]


@pytest.fixture
def read_page(tmp_path):
    """Write a report, and give its text, its words, its data, and all its arrays as bytes."""

    def read(source, **options):
        path = edgeveil.write_report(source, tmp_path / "page.html", **options)
        text = path.read_text(encoding="utf-8")
        packed = re.search(r'<script id="story"[^>]*>([^<]*)', text)[1]
        unpacked, arrays = zlib.decompress(base64.b64decode(packed)).decode(), []

        def revived(entry):
            if "bytes" not in entry:
                return entry
            arrays.append(base64.b64decode(entry["bytes"]))
            return np.frombuffer(arrays[-1], f"<{entry['kind']}")

        data = json.loads(unpacked, object_hook=revived)
        body = text[text.index("<body>") : text.index('<script id="story"')]
        return SimpleNamespace(
            path=path,
            text=text,
            words=html.unescape(re.sub(r"<[^>]*>", "", body)),
            summary=texts_of(re.search(r'<section id="summary".*?</section>', body, re.S)[0]),
            audits=list(map(texts_of, re.findall(r'<section class="audit">.*?</section>', body))),
            attacks=list(map(texts_of, re.findall(r'<section class="attack">.*?</section>', body))),
            data=data,
            everything=b"".join([text.encode(), unpacked.encode(), *arrays]),
        )

    return read


@pytest.fixture(scope="module")
def browser():
    def unavailable(reason):
        required = os.environ.get("EDGEVEIL_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)(reason)

    if not (chromium := shutil.which("chromium")):
        unavailable("there is no chromium on PATH; install it to test the report in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture(scope="module")
def tab(browser, tmp_path_factory):
    """One tab for all tests, its file, and every console message, dialog and other request."""
    page, troubles = browser.new_page(), []
    path = tmp_path_factory.mktemp("browser") / "page.html"
    page.set_default_timeout(15_000)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(error.stack))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request))
    return page, path, troubles


@pytest.fixture
def open_page(tab):
    """Open a source's report. The test fails if the tab meets any trouble."""
    page, path, troubles = tab
    troubles.clear()

    def open_(source, width=1280, height=1200):
        page.set_viewport_size({"width": width, "height": height})
        page.goto(edgeveil.write_report(source, path).as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_
    assert troubles == []


class Overflowing(edgeveil.Protocol):
    def send(self, round):
        return self.state

    def receive(self, round, messages):
        self.state = (self.state - sum(messages.values())) * 1e60


class Crashing(Overflowing):
    def receive(self, round, messages):
        if round == 2:
            raise OSError("cannot open /home/someone/project/gains.csv")


class Rambling(Overflowing):
    def receive(self, round, messages):
        raise ValueError("a long story " * 300)


class Interrupted(Overflowing):
    def receive(self, round, messages):
        if round == 2:
            raise KeyboardInterrupt


ODD_RUNS = {
    "async": {"protocol": "edge-async", "loss": 0.2, "latency": 0.3, "settings": {"sealed": True}},
    "continuous": {"protocol": "edge-continuous", "rounds": 40},
    "vectors": {"values": np.arange(30.0).reshape(5, 6) ** 2},
    "equal values": {"values": [3] * 5, "protocol": "plain"},
    "unrecorded": {"record": "none"},
    "first rounds": {"record": "first:3"},
    "unobserved": {"curious": None, "tap": None},
    "inexact": {"protocol": "huang"},
    "encrypting rival": {"protocol": "ruan", "rounds": 4},
    "all lost": {"loss": 1},
    "overflowing": {"protocol": Overflowing, "rounds": 9},
    "crashing": {"protocol": Crashing},
    "interrupted": {"protocol": Interrupted},
    "killed": {"rounds": 5},
    "many observers": {
        "observers": [{"name": f"a-long-name-for-observer-{n}", "tap": ["1:2"]} for n in range(9)],
        "rounds": 3,
    },
    "long failure": {"protocol": Rambling},
}


@pytest.fixture(scope="session")
def odd_runs(tmp_path_factory):
    """The run of one of ``ODD_RUNS``, made once."""

    @functools.cache
    def made(name):
        out = tmp_path_factory.mktemp("odd") / "run"
        usual = {"values": [7, 3, 1, -2, -15], "curious": [0], "tap": ["1:2"], "seed": 1}
        stopped = contextlib.suppress(edgeveil.ProtocolError, KeyboardInterrupt)
        with stopped, warnings.catch_warnings(action="ignore"):
            edgeveil.simulate("ring:5", out=out, **usual | ODD_RUNS[name])
        if name == "killed":
            # As a kill leaves it: whole parts, and the manifest that was written at the start.
            manifest = json.loads((out / "run.json").read_text())
            manifest |= {"status": "running", "result": None, "recorded_rounds": 0}
            (out / "run.json").write_text(json.dumps(manifest))
            (out / "private" / "final.parquet").unlink()
        return edgeveil.Run(out)

    return made


@pytest.fixture(params=ODD_RUNS)
def odd_run(request, odd_runs):
    return odd_runs(request.param)
