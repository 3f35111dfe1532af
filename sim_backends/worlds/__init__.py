"""What stands in the simulated chamber."""

from sim_backends.worlds.base import AntennaWorld, ChannelWorld

__all__ = ["WORLDS", "AntennaWorld", "ChannelWorld"]

WORLDS = {
    "dipoles": "sim_backends.worlds.dipoles:DipoleWorld",
    "fed-array": "sim_backends.worlds.fed_array:FedArrayWorld",
    "scatterers": "sim_backends.worlds.scatterers:ScattererWorld",
    "hologram": "sim_backends.worlds.hologram:HologramWorld",
}
