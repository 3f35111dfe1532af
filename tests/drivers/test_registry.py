"""A user's own driver plugs in."""

import sys

import pytest

from drivers.registry import find_driver
from experiments.bench.check import check_bench
from experiments.bench.serve import serve_bench
from hil.errors import InputError
from tests.benches import make_lab

OWN = """
from hil.settings import Settings

class Box:
    class Options(Settings):
        colour: str

    def __init__(self, connection, options):
        self.identify = lambda: f"{options.colour} box with {len(connection.channels)} channels"

    def close(self):
        pass
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "own_box.py").write_text(OWN, encoding="utf-8")
    (info := tmp_path / "own_box-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: own-box\nVersion: 1\n", encoding="utf-8")
    entry = "[antenna_hil.switch]\nbox = own_box:Box\n"
    (info / "entry_points.txt").write_text(entry, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("own_box", None)


@pytest.mark.parametrize("name", ["box", "own_box:Box"])
def test_by_entry_point_or_import_path(tmp_path, installed, name):
    with serve_bench(make_lab(tmp_path / "served").bench) as served:
        changes = {f"{role}.address": address for role, address in served.addresses.items()}
        changes |= {"simulation": None, "switch.driver": name, "switch.options.colour": "red"}
        result = check_bench(make_lab(tmp_path / "real", changes).bench)
    assert result.failed == []
    assert result.instruments[-1].identity == "red box with 6 channels"


@pytest.mark.parametrize(
    ("name", "cure"),
    [("bx", "manual, box, or your own"), ("no_box:Box", "PYTHONPATH"), ("math:pi", "Options")],
)
def test_a_name_that_is_no_driver_gets_its_cure(installed, name, cure):
    with pytest.raises(InputError, match=cure):
        find_driver("switch", name)
