"""pyadi-iio's own classes run here, on a stand-in for the IIO context that connects nowhere."""

from types import SimpleNamespace

import pytest

from drivers import Connection
from drivers.beamformers.adar1000 import Adar1000
from hil.errors import InputError, InstrumentError

# The wiring of the CN0566 board.
CHIPS = {"BEAM0": [7, 8, 5, 6], "BEAM1": [3, 4, 1, 2]}
STATES = tuple((16 * n, n, int(n != 2)) for n in range(8))


class Attribute:
    def __init__(self, on_write):
        self._value, self._on_write = "0", on_write

    @property
    def value(self):
        return self._value

    @value.setter
    def value(self, text):
        self._value = text
        self._on_write()


class Chip:
    """Holds only the attributes that set a beam, so that touching a bias is a KeyError."""

    def __init__(self, label):
        self.label, self.working = label, {}
        names = ("phase", "hardwaregain", "attenuation", "powerdown")
        self.lanes = {
            (f"voltage{n}", output): SimpleNamespace(attrs={a: Attribute(list) for a in names})
            for n in range(4)
            for output in (False, True)
        }
        names = ("tr_source", "tr_spi", "rx_en", "tx_en", "beam_mem_enable")
        self.attrs = {name: Attribute(list) for name in names}
        self.attrs["rx_load_spi"] = Attribute(lambda: self._latch(False))
        self.attrs["tx_load_spi"] = Attribute(lambda: self._latch(True))

    def find_channel(self, name, output):
        return self.lanes[name, output]

    def _latch(self, output):
        for n in range(4):
            attrs = self.lanes[f"voltage{n}", output].attrs
            values = (attrs[name].value for name in ("phase", "hardwaregain", "attenuation"))
            self.working[n, output] = tuple(map(float, values))


@pytest.fixture
def chips(monkeypatch):
    try:
        import adi  # noqa: F401
        import iio
    except (ImportError, OSError, AttributeError, TypeError):
        pytest.skip("needs pyadi-iio and libiio")
    devices = [Chip(label) for label in CHIPS]
    context = SimpleNamespace(devices=devices, set_timeout=lambda milliseconds: None)
    monkeypatch.setattr(iio, "Context", lambda address: context)
    return devices


def driver(**options):
    options = Adar1000.Options(**{"mode": "rx", "channels": 8, "chips": CHIPS, **options})
    return Adar1000(Connection("beamformer", "ip:127.0.0.1"), options)


@pytest.mark.parametrize("mode", ["rx", "tx"])
def test_each_port_reaches_its_chip_and_channel_and_is_latched(chips, mode):
    driver(mode=mode).apply(STATES)
    output = mode == "tx"
    for chip, ports in zip(chips, CHIPS.values(), strict=True):
        assert chip.working == {
            (n, output): (45 * (port - 1), 128 - port, 1) for n, port in enumerate(ports)
        }
        down = [chip.lanes[f"voltage{n}", output].attrs["powerdown"].value for n in range(4)]
        assert down == [str(int(port == 3)) for port in ports]
        assert chip.attrs[f"{mode}_en"].value == "1"


def test_a_missing_chip_is_an_instrument_failure_that_names_it(chips):
    del chips[1]
    with pytest.raises(InstrumentError, match="BEAM1"):
        driver().identify()


def test_the_ceiling_holds(chips):
    with pytest.raises(InputError, match="max_gain_db"):
        driver(max_gain_db=-1).apply(STATES)
    assert not chips[0].working


@pytest.mark.parametrize(
    ("mode", "ceiling_db", "highest_setting"), [("rx", -12.7, 16), ("rx", -18, 4), ("tx", -19.6, 8)]
)
def test_the_ceiling_holds_at_low_settings(chips, mode, ceiling_db, highest_setting):
    """The settings are those at which Analog Devices measured these gains."""
    beamformer = driver(mode=mode, max_gain_db=ceiling_db)
    beamformer.apply(beamformer._states.at_phases([0] * 8).tolist())
    assert {gain for _, gain, _ in chips[0].working.values()} == {highest_setting}


def test_a_board_with_an_external_tr_pin_keeps_its_own_mode(chips):
    for chip in chips:
        chip.attrs["tr_source"].value = "1"
    driver().apply(STATES)
    assert all(chip.working and chip.attrs["tr_source"].value == "1" for chip in chips)


def test_measured_gains_replace_the_assumed_law():
    assert Adar1000.Options(mode="rx").states().gains_db[63] == pytest.approx(-5.6)
    states = Adar1000.Options(mode="rx", measured_gains_db=[0, -0.4, -1]).states()
    assert states.gains_db.tolist() == [0, -0.4, -1]


@pytest.mark.parametrize("address", ["", "ip:", "board"])
def test_an_address_that_would_search_the_network_is_refused(address):
    with pytest.raises(InputError, match="not an IIO address"):
        Adar1000(Connection("beamformer", address), Adar1000.Options(mode="rx"))
