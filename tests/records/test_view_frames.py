import pytest

import edgeveil

pandas = pytest.importorskip("pandas")
COLUMNS = ["round", "sender", "receiver", "value", "sent_at", "delivered_at"]


def test_a_views_frame_lists_the_messages_that_it_saw():
    run = edgeveil.simulate("ring:4", [3, 1, 4, 8], protocol="plain", tap="3:0", rounds=2, seed=1)
    frame = run.view("eavesdropper").to_frame()
    assert list(frame.columns) == COLUMNS
    assert frame[COLUMNS[:3]].to_numpy().tolist() == [[0, "3", "0"], [1, "3", "0"]]
    assert frame["value"][0] == 8


@pytest.mark.parametrize(("name", "can_open"), [("curious", True), ("eavesdropper", False)])
def test_a_views_frame_opens_only_the_sealed_messages_that_its_observer_can(name, can_open):
    options = {"settings": {"sealed": True}, "curious": 0, "tap": "all", "rounds": 3}
    view = edgeveil.simulate("ring:4", [3, 1, 4, 8], seed=1, **options).view(name)
    frame = view.to_frame()
    assert frame.equals(pandas.DataFrame(edgeveil.log(view)))
    assert ("ciphertext" not in frame) == can_open


def test_a_view_without_messages_still_has_the_columns():
    options = {"tap": "0:1", "record": "none", "rounds": 2}
    frame = edgeveil.simulate("ring:4", [3, 1, 4, 8], **options).view("eavesdropper").to_frame()
    assert (len(frame), list(frame.columns)) == (0, COLUMNS)
