"""The version, apart from `__init__.py` so that no module need import the package that imports it."""

__version__ = "0.2.1"
