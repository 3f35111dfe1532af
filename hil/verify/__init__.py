"""Limits on an antenna's figures, and whether it meets them."""

from hil.verify.judging import LimitCheck, Verification, verify_limits
from hil.verify.spec import Limit, Spec, read_spec

__all__ = ["Limit", "LimitCheck", "Spec", "Verification", "read_spec", "verify_limits"]
