"""Wire-level simulators, by role and by the name of the driver that talks to them."""

SIMULATORS = {
    "vna": {
        "auto": "sim_backends.instruments.pna:SimulatedPna",
        "pna": "sim_backends.instruments.pna:SimulatedPna",
        "ena": "sim_backends.instruments.ena:SimulatedEna",
        "cmt": "sim_backends.instruments.ena:SimulatedCopperMountain",
        "znb": "sim_backends.instruments.znb:SimulatedZnb",
        "zna": "sim_backends.instruments.znb:SimulatedZnb",
        "fieldfox": "sim_backends.instruments.fieldfox:SimulatedFieldFox",
        "anritsu": "sim_backends.instruments.anritsu:SimulatedAnritsu",
        "hp8753": "sim_backends.instruments.hp:SimulatedHp8753",
        "hp8720": "sim_backends.instruments.hp:SimulatedHp8753",
        "librevna": "sim_backends.instruments.librevna:SimulatedLibreVna",
        "nanovna": "sim_backends.instruments.nanovna:SimulatedNanoVna",
        "nanovna2": "sim_backends.instruments.nanovna2:SimulatedNanoVna2",
        "litevna": "sim_backends.instruments.nanovna2:SimulatedLiteVna",
    },
    "positioner": {
        "rotctld": "sim_backends.instruments.rotctld:SimulatedRotctld",
        "grbl": "sim_backends.instruments.grbl:SimulatedGrbl",
        "ets2090": "sim_backends.instruments.ets_lindgren:SimulatedEts2090",
        "emcenter": "sim_backends.instruments.ets_lindgren:SimulatedEmCenter",
        "manual": "sim_backends.instruments.person:SimulatedPerson",
    },
    "switch": {
        "scpi": "sim_backends.instruments.scpi_switch:SimulatedScpiSwitch",
        "minicircuits": "sim_backends.instruments.minicircuits:SimulatedMiniCircuitsSwitch",
        "manual": "sim_backends.instruments.person:SimulatedPerson",
    },
    "beamformer": {"template": "sim_backends.instruments.beamformer:SimulatedBeamformer"},
}
