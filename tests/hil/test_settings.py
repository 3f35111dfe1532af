import pytest

from hil.errors import InputError
from hil.settings import read_toml


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_settings_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = '```toml\r\nName =\u00a0"5° tilt"\r\n\r\n[Sweep]\r\npoints = 3\r\n```\r\n'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": "5° tilt", "sweep": {"points": 3}}


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("step = 2,5", "with a point"),
        ("start = 2.4GHz", "in quotes"),
        ("kind = “patterns”", "straight quotes"),
        ('file = "C:\\Users\\a.s2p"', "single quotes"),
    ],
)
def test_a_common_slip_is_named_with_its_line_and_cure(tmp_path, line, cure):
    (tmp_path / "a.toml").write_text(f"points = 3\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2.*{cure}"):
        read_toml(tmp_path / "a.toml")
