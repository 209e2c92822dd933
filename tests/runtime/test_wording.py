"""Failures name keywords in Python, on their way to a warning or out of a worker process."""

import pytest

import edgeveil
from edgeveil.basics.errors import message_of
from edgeveil.basics.phrases import in_python
from edgeveil.records.storage import claim_folder
from edgeveil.runtime.workers.pool import gather_results


def test_a_failure_is_stored_with_flags_and_warned_of_with_keywords():
    with pytest.warns(edgeveil.EdgeveilWarning) as warned:
        run = edgeveil.simulate("ring:9", range(9), max_rounds=5, seed=1)
    assert in_python(message_of(warned[0].message)).endswith("Raise `max_rounds` or `tol`.")
    assert run.failure.endswith("Raise --max-rounds or --tol.")
    assert edgeveil.Run(run.log).failure == run.failure


def test_an_error_from_a_worker_keeps_both_wordings(tmp_path):
    occupied = tmp_path / "file"
    occupied.touch()
    with pytest.raises(edgeveil.InputError) as raised:
        gather_results(claim_folder, [occupied, occupied], [], "{}", workers=2, at_once=True)
    assert message_of(raised.value).endswith("with --out.")
    assert in_python(message_of(raised.value)).endswith("with `out`.")
