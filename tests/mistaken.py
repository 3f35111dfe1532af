"""Small runs with a simulated person who errs, and what was said at each prompt."""

from collections import defaultdict

from hil.runfile import Run, Setup
from tests.ranges import ONE_FREQUENCY, TYPICAL, WAVELENGTH_M, dipoles, quickly

# A misplaced phase centre turns every phase alike, which a comparison of fields would count.
_ROOM = TYPICAL | {"simulation.reference_offset_error_m": 0}
_THREE = dipoles([[n * 0.3 * WAVELENGTH_M, 0, 0] for n in (-1, 0, 1)]) | _ROOM
_ONE = dipoles([[0, 0, 0]]) | _ROOM | {"simulation.world.axis": [1, 0, 0.3]}
_RING = {"theta_deg": 90, "phi_deg": {"start": 0, "stop": 330, "step": 30}}
_PLAN = ONE_FREQUENCY | {"sampling": None, "ports": None, "scan": [_RING]}
_TURNTABLE = {"range.mount": "turntable", "positioner.axes.roll": None}
_ORDER = {"calibration.port_order": True}
# An example, and changes to its bench and its campaign.
LABS = {
    "array": ("sparse", _THREE, _PLAN | _ORDER | {"calibration.empty": True}),
    "turntable": ("sparse", _THREE | _TURNTABLE, _PLAN | _ORDER),
    "one antenna": (
        "sparse",
        _ONE | _TURNTABLE | {"switch": None, "simulation.world.axis": [0, 0, 1]},
        _PLAN | {"polarizations": ["theta"]},
    ),
    "mismatch": ("mismatch", _THREE | {"switch.return_ports": [301, 302, 303]}, _PLAN | _ORDER),
    "gain": ("gain", TYPICAL, ONE_FREQUENCY),
    "channel": ("channel", TYPICAL, {"sweep.points": 2, "tx.y_m": [0.3, 0.4], "rx.y_m": 0.4}),
}


def mistaken_run(folder, name, person, seed=1, **options):
    """The lab, the mistakes that were made, and by setup the problem of each attempt."""
    example, bench, plan = LABS[name]
    benches, findings = [], defaultdict(list)
    bench = bench | {"simulation.person": person, "simulation.seed": seed}
    lab = quickly(folder, example, bench, plan, on_open=benches.append, **options)
    with Run(lab.out) as run:
        for event in run.events("connection"):
            findings[Setup(*event.details["setup"])].append(event.details["problem"])
    return lab, benches[0].simulation.mistakes.made, findings
