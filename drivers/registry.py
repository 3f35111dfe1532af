"""Drivers by role and name."""

from importlib.metadata import entry_points
from typing import Any

from hil.errors import InputError
from hil.lazy import load

DRIVERS = {
    "vna": {
        "auto": "drivers.analyzers.auto:AutoAnalyzer",
        "pna": "drivers.analyzers.scpi:Pna",
        "ena": "drivers.analyzers.scpi:Ena",
        "cmt": "drivers.analyzers.scpi:CopperMountain",
        "znb": "drivers.analyzers.scpi:Znb",
        "zna": "drivers.analyzers.scpi:Znb",
        "fieldfox": "drivers.analyzers.scpi:FieldFox",
        "anritsu": "drivers.analyzers.scpi:Anritsu",
        "hp8753": "drivers.analyzers.hp:Hp8753",
        "hp8720": "drivers.analyzers.hp:Hp8753",
        "librevna": "drivers.analyzers.librevna:LibreVna",
        "nanovna": "drivers.analyzers.nanovna:NanoVna",
        "nanovna2": "drivers.analyzers.nanovna2:NanoVna2",
        "litevna": "drivers.analyzers.nanovna2:LiteVna",
    },
    "positioner": {
        "rotctld": "drivers.positioners.rotctld:Rotctld",
        "grbl": "drivers.positioners.grbl:Grbl",
        "ets2090": "drivers.positioners.ets_lindgren:Ets2090",
        "emcenter": "drivers.positioners.ets_lindgren:EmCenter",
        "manual": "drivers.positioners.manual:ManualPositioner",
    },
    "switch": {
        "scpi": "drivers.switches.scpi:ScpiSwitch",
        "minicircuits": "drivers.switches.minicircuits:MiniCircuitsSwitch",
        "manual": "drivers.switches.manual:ManualSwitch",
    },
    "beamformer": {
        "template": "drivers.beamformers.template:TemplateBeamformer",
        "adar1000": "drivers.beamformers.adar1000:Adar1000",
    },
}


def find_driver(role: str, name: str) -> Any:
    """A driver class: one of ours, an ``antenna_hil.ROLE`` entry point, or ``module:Class``."""
    if name.lower() in DRIVERS[role]:
        return load(DRIVERS[role][name.lower()])
    plugins = {plugin.name: plugin.value for plugin in entry_points(group=f"antenna_hil.{role}")}
    target = plugins.get(name, name)
    if ":" not in target:
        known = ", ".join([*DRIVERS[role], *plugins])
        raise InputError(f"unknown driver {name!r}; use {known}, or your own as module:Class")
    try:
        driver = load(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"cannot load {target!r}: {error}; install it, or put its folder on PYTHONPATH"
        ) from error
    if not (isinstance(driver, type) and hasattr(driver, "Options")):
        raise InputError(f"{target!r} is not a driver: it must be a class with an Options table")
    return driver
