"""Where the first manual placed `describe_source`."""

from experiments.sources import describe_source as describe_source
