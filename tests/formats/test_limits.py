"""Inputs past the stated limits are refused within a gigabyte. The benchmark times them."""

import pytest

from harness import run_json
from oversize import ALL, CIRCUIT, GIGABYTE, READERS, SOME, read_capped


@pytest.mark.parametrize(
    ("reader", "name"),
    [
        pytest.param(
            reader, name, marks=[] if name in SOME.get(reader, {}) else pytest.mark.exhaustive
        )
        for reader in ALL
        for name in ALL[reader]
    ],
)
def test_a_file_past_a_limit(reader, name, tmp_path):
    content, cause = ALL[reader][name]
    code, message, _ = read_capped(reader, tmp_path, content())
    assert code == 2, message
    assert cause in message


@pytest.mark.parametrize("reader", READERS)
def test_an_oversize_file(reader, tmp_path):
    with open(tmp_path / READERS[reader][0], "wb") as file:
        file.truncate(4 * GIGABYTE)
    code, message, _ = read_capped(reader, tmp_path, {})
    assert code == 2
    assert "larger than the limit of 128 MiB" in message


def test_warnings_have_an_end(tmp_path):
    (tmp_path / "a.dss").write_text(CIRCUIT + "Set nothing=1\n" * 20_000)
    warnings = run_json("check", tmp_path / "a.dss")["warnings"]
    assert len(warnings) == 10_001
    assert warnings[-1].endswith("a.dss:10002: further warnings are left out")
