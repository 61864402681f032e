"""Extraction of an ebuild's metadata by running its global scope in bash."""

from useflagtui.system.repos.sourcing.ebuild import source_ebuild
from useflagtui.system.repos.sourcing.result import Sourced, SourcingError

__all__ = ["Sourced", "SourcingError", "source_ebuild"]
