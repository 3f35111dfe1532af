"""Each flaw of the chamber against a closed form, or against scikit-rf's circuit."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

from experiments.bench.file import read_bench
from hil.errors import InputError
from hil.runfile import Run, Setup
from hil.units import amplitude_db, wavenumber
from sim_backends.network import Snapshot
from sim_backends.settings import TYPICAL_FLAWS, SimulationSettings
from sim_backends.truth import true_excitation, true_far_field, true_patterns
from tests.benches import make_lab
from tests.ranges import FLAWS, ONE_FREQUENCY, PAIR, TYPICAL, measured, quickly
from tests.sim_backends.chambers import HERTZ, chamber_of, reading, simulation_of

K = wavenumber(HERTZ[0])
HORN = Setup("reference", 1, "horizontal")
MISMATCH = dict.fromkeys(TYPICAL_FLAWS["mismatch"], -8)
CUT = {"sampling": None, "scan": [{"theta_deg": 90, "phi_deg": [0, 70, 140]}], "ports": None}


def network(s):
    return skrf.Network(f=HERTZ, f_unit="Hz", s=np.reshape(s, (1, *np.shape(s)[-2:])))


def cable(leg, path, far=None):
    """From the analyser to the cable's end."""
    through, far = leg.transmission[0, path], leg.far_reflection[0, path] if far is None else far
    return network([[leg.near_reflection[0, path], through], [through, far]])


def test_a_thru_is_two_cables_and_an_adapter_in_cascade(tmp_path):
    chamber = chamber_of(tmp_path, **MISMATCH)
    net = chamber.network(HERTZ)
    r = net.thru_reflection[0]
    t = np.sqrt(1 - abs(r) ** 2)
    adapter = network([[r, t], [t, -r.conjugate()]])
    whole = cable(net.source, 1) ** adapter ** cable(net.receive, 0).flipped()
    assert adapter.is_lossless()
    found = reading(chamber, Setup("thru", 2, "horizontal"), port=2)
    np.testing.assert_allclose(found, whole.s[0], atol=1e-12)


def test_the_reference_and_the_probe_reflect_into_their_cables(tmp_path):
    chamber = chamber_of(tmp_path, **MISMATCH)
    net, friis = chamber.network(HERTZ), 10 ** (18 / 20) * np.exp(-3j * K) / (6 * K)
    air = network([[net.horn_reflection[0], friis], [friis, net.probe_reflection[0, 0]]])
    whole = cable(net.source, 0) ** air ** cable(net.receive, 0).flipped()
    # What crosses the range twice is left out, and is this small.
    np.testing.assert_allclose(reading(chamber, HORN), whole.s[0], atol=abs(friis) ** 2 / 2)
    assert reading(chamber, HORN)[1, 0] == pytest.approx(whole.s[0, 1, 0], rel=1e-3)


@pytest.mark.parametrize(
    ("setup", "end"),
    [(Setup("standard", 2, "short"), -1), (Setup("standard", 2, "load"), 0), (HORN, 1)],
)
def test_s11_of_a_standard_or_a_loose_cable(tmp_path, setup, end):
    chamber = chamber_of(tmp_path, **MISMATCH)
    whole = cable(chamber.network(HERTZ).source, 1) ** network([[end]])
    assert reading(chamber, setup, port=2)[0, 0] == pytest.approx(whole.s[0, 0, 0], abs=1e-9)


def test_s11_of_the_array_has_the_idle_cable_on_its_other_port(tmp_path):
    chamber = chamber_of(tmp_path, **MISMATCH)
    source, array = chamber.network(HERTZ).source, network(chamber.world.s_parameters(HERTZ))
    whole = cable(source, 0) ** array ** network([[source.idle_reflection[0, 1]]])
    assert reading(chamber)[0, 0] == pytest.approx(whole.s[0, 0, 0], abs=1e-12)


def test_waves_bounce_between_the_array_and_a_beamformer(tmp_path):
    chamber, weights = chamber_of(tmp_path, beamformer_mismatch_db=-7), np.array([1, 0.5j])
    net, s = chamber.network(HERTZ), chamber.world.s_parameters(HERTZ)[0]
    cables, back = net.source.transmission[0], net.feed_reflection[0]
    np.testing.assert_allclose(amplitude_db(back / cables**2), -7, atol=1e-9)
    bounces = [np.linalg.matrix_power(back[:, None] * s, n) for n in range(40)]
    waves = sum(bounces) @ (cables * weights)
    np.testing.assert_allclose(true_excitation(chamber, HERTZ, weights)[0], waves, atol=1e-12)
    assert np.abs(waves / (cables * weights) - 1).max() > 0.02
    patterns = chamber.world.array.solve(HERTZ).patterns([70], [20]).field
    np.testing.assert_array_equal(true_patterns(chamber, HERTZ, [70], [20]).field, patterns)
    far = true_far_field(chamber, HERTZ, [70], [20], weights)
    np.testing.assert_allclose(far[0, 0], waves @ patterns[:, 0, 0], atol=1e-12)


def change(folder, keys, *arguments, **state):
    """What these keys multiply S21 by."""
    flawed, clean = chamber_of(folder, **keys), chamber_of(folder)
    return reading(flawed, *arguments, **state)[1, 0] / reading(clean, *arguments, **state)[1, 0]


def test_a_forward_phase_centre_shortens_the_range(tmp_path):
    ratio = change(tmp_path, {"reference_offset_error_m": 0.15}, HORN)
    assert ratio == pytest.approx(3 / 2.85 * np.exp(0.15j * K))
    with pytest.raises(InputError, match="would reach the probe"):
        change(tmp_path, {"reference_offset_error_m": 3}, HORN)


def test_each_probe_channel_leaks_at_its_level_and_in_its_own_phase(tmp_path):
    chamber, leaks = chamber_of(tmp_path, probe_cross_polar_db=-25), []
    for channel, other in [("horizontal", "vertical"), ("vertical", "horizontal")]:
        co, cross = (
            reading(chamber, Setup("reference", 1, arrow), receiver=channel)[1, 0]
            for arrow in (channel, other)
        )
        leaks.append(cross / co)
    np.testing.assert_allclose(amplitude_db(leaks), -25)
    assert abs(np.angle(leaks[0] ** 2 / leaks[1] ** 2)) > 0.1


def test_a_floor_and_a_side_wall_reflect_as_conductors_do(tmp_path):
    """A horizontal field is tangential to the floor, and nearly normal to a side wall."""
    for angle, sign in [("elevation_deg", -1), ("azimuth_deg", 1)]:
        echo = {"level_db": -20, "path_m": 0.7, angle: -1}
        found = change(tmp_path, {"echoes": [echo]}, HORN) - 1
        assert found == pytest.approx(sign * 0.1 * np.exp(-0.7j * K), rel=1e-3)


def test_walls_arrive_within_their_delays(tmp_path):
    hertz, pose = np.linspace(1e9, 5e9, 201), {"azimuth": 0}
    flawed, clean = (
        chamber_of(tmp_path, **keys).air.from_reference(hertz, pose, "vertical")[:, 1, 0]
        for keys in ({"wall_echo_db": -20}, {})
    )
    power = np.abs(np.fft.ifft((flawed / clean - 1) * np.blackman(201))) ** 2
    delays_ns = np.arange(201) / 4.02
    assert power[(delays_ns > 2.3) & (delays_ns < 9.7)].sum() > 0.999 * power.sum() > 0
    peaks = (power > np.roll(power, 1)) & (power > np.roll(power, -1))
    assert np.sum(peaks & (power > 1e-4 * power.max())) >= 2


def test_the_mast_shadows_only_the_back(tmp_path):
    keys = {"mast_shadow_db": 6}
    behind, beside = (
        change(tmp_path, keys, pose={"azimuth": at, "roll": 30}) for at in (179.99, 90)
    )
    assert (amplitude_db(behind), beside) == pytest.approx((-6, 1), abs=1e-3)


def test_a_zero_offset_shifts_theta(tmp_path):
    flawed, clean = chamber_of(tmp_path, theta_offset_deg=2), chamber_of(tmp_path)
    np.testing.assert_allclose(
        reading(flawed, pose={"azimuth": 40, "roll": 25}),
        reading(clean, pose={"azimuth": 42, "roll": 25}),
    )


def test_flex_has_its_rms_after_half_a_turn_and_none_at_home(tmp_path):
    chamber, keys = chamber_of(tmp_path), {"flex_deg": 2, "flex_db": 0.1}
    thru, found = Setup("thru", 1, "horizontal"), []
    assert change(tmp_path, keys, thru) == pytest.approx(1)
    for seed in range(200):
        settings = chamber.settings.model_copy(update={"seed": seed, **keys})
        bent = type(chamber)(chamber.world, chamber.wiring, settings, chamber.clock)
        found.append(reading(bent, thru, pose={"roll": 180})[1, 0] / reading(bent, thru)[1, 0])
    assert np.std(np.angle(found, deg=True)) == pytest.approx(2, rel=0.15)
    assert np.std(amplitude_db(found)) == pytest.approx(0.1, rel=0.15)


def test_a_switch_repeats_itself_only_until_it_is_thrown(tmp_path):
    chamber, found = chamber_of(tmp_path, switch_repeatability_db=-40, switch_settle_s=0), []
    chamber.select_receiver("horizontal")
    chamber.setup = HORN
    for _ in range(300):
        for port in (2, 1, 1):
            chamber.select_port(port)
            found.append(chamber.two_port(chamber.snapshot(), HERTZ)[0, 1, 0])
    assert found[1::3] == found[2::3]
    assert amplitude_db(np.std(found[1::3]) / np.mean(found[1::3])) == pytest.approx(-40, abs=0.7)


def test_the_receiver_loses_one_decibel_at_its_compression_point(tmp_path):
    bench = PAIR | {"simulation.cable_loss_db": 0, "simulation.cable_spread_db": 0}
    bench |= {"simulation.compression_dbm": -3}
    lab = quickly(tmp_path, bench=bench, campaign=ONE_FREQUENCY | CUT | {"sweep.power_dbm": -3})
    with Run(lab.out) as run:
        assert amplitude_db(next(run.readings("path")).trace) == pytest.approx(-1, abs=1e-3)


def test_explicit_keys_override_the_typical_chamber_and_survive_storing():
    settings = SimulationSettings.model_validate({"world": {}, "Typical": True, "FLEX_deg": 0})
    assert (settings.flex_deg, settings.probe_cross_polar_db) == (0, -30)
    assert SimulationSettings.model_validate(settings.model_dump(mode="json")) == settings
    assert SimulationSettings(world={}).probe_cross_polar_db == -300


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("typical", "yes", "valid boolean"),
        ("wall_paths_m", [3, 1], "shortest, longest"),
        ("probe", {"size_m": [0.1, 0]}, "probe.size_m"),
        ("person", {"forgets": [0]}, "person.forgets"),
    ],
)
def test_bad_keys_are_named(tmp_path, key, value, words):
    with pytest.raises(InputError, match=words):
        read_bench(make_lab(tmp_path, {f"simulation.{key}": value}).bench)


def traces(lab):
    with Run(lab.out) as run:
        return np.array([point.trace for point in run.readings()])


def test_every_typical_flaw_alone_changes_a_run(tmp_path):
    plan = ONE_FREQUENCY | CUT | {"scan": [{"theta_deg": [60, 170], "phi_deg": 40}]}
    clean = traces(quickly(tmp_path, bench=PAIR, campaign=plan))
    for name, keys in FLAWS.items():
        flawed = traces(quickly(tmp_path / name, bench=PAIR | keys, campaign=plan))
        assert np.abs(flawed / clean - 1).max() > 1e-5, name


@pytest.mark.parametrize(
    ("example", "bench", "campaign"),
    [("sparse", PAIR, CUT | {"sweep.points": 3, "sweep.averages": 2}), ("tune-null", {}, {})],
)
@pytest.mark.filterwarnings("ignore::hil.errors.HilWarning")
def test_the_direct_way_gives_the_readings_that_the_drivers_give(
    tmp_path, example, bench, campaign
):
    """With the same seed even the noise is the same, so the distributions are."""
    bench = bench | TYPICAL | {"simulation.seed": 5}
    direct, driven = (way(tmp_path / way.__name__, example, bench, campaign) for way in WAYS)
    np.testing.assert_allclose(traces(direct), traces(driven), rtol=1e-4, atol=1e-8)
    assert direct.result.chamber_seconds == pytest.approx(driven.result.chamber_seconds, rel=0.02)


WAYS = (quickly, measured)
ASKED = [Setup("thru", 1, "horizontal"), Setup("thru", 2, "horizontal"), HORN, Setup()]


@pytest.mark.parametrize("person", [{"forget_chance": 1}, {"swap_chance": 1}])
def test_a_person_errs_once_and_is_right_at_the_second_asking(tmp_path, person):
    simulation = simulation_of(tmp_path, person=person)
    chamber = simulation.chamber
    for asked in ASKED:
        readings = []
        for _ in range(2):
            simulation.connect(Setup("clear"))
            simulation.connect(asked)
            readings.append(reading(chamber, chamber.setup, max(asked.port, 1), {"azimuth": 60}))
        assert chamber.setup == asked
        assert abs(readings[0][1, 0] / readings[1][1, 0] - 1) > 0.3
    assert [mistake.asked for mistake in simulation.mistakes.made] == ASKED


def test_a_person_errs_at_the_numbered_connections(tmp_path):
    simulation = simulation_of(tmp_path, person={"forgets": [2], "swaps": [4]})
    for asked in ASKED:
        simulation.connect(asked)
    assert simulation.mistakes.made == [
        (2, ASKED[1], ASKED[0]),
        (4, Setup(), Setup("array", 0, "1 2")),
    ]
    state = Snapshot(0, {}, simulation.chamber.setup, 1, "horizontal")
    waves = simulation.chamber.network(HERTZ).port_waves
    assert np.abs(waves(state)).argmax() == 1
    assert np.abs(waves(replace(state, setup=Setup()))).argmax() == 0
