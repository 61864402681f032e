"""A console for Gentoo USE flags."""

__version__ = "0.1.0"
