"""Where the first manual placed `export_source`."""

from experiments.sources import export_source as export_source
