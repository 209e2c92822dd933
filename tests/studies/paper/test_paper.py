import pytest

from support import cli


@pytest.mark.slow
def test_the_paper_command_checks_ten_claims_and_draws_eight_figures(tmp_path):
    result = cli("paper", "--out", tmp_path)
    assert result.status == 0
    assert result.out.count(" holds ") == 10
    assert "(25.39, -2.48, 18.64, 2.67, -50.22)" in result.out
    assert "reconstruction" in result.out
    assert "fitted" in result.out
    assert [path.read_bytes()[1:4] for path in tmp_path.glob("*.png")] == [b"PNG"] * 8
    assert [path.read_bytes()[1:4] for path in tmp_path.glob("*.pdf")] == [b"PDF"] * 8
