"""Matrix permanents: exact, certified, and fast on bands and other structure."""

from bandperm._base.band import Band, circulant, toeplitz
from bandperm._base.errors import BandpermError, InputError, LimitError, UndecidedError, UnsupportedError
from bandperm._base.gaussian import GaussianRational
from bandperm._base.version import __version__

__all__ = [
    "Band",
    "BandpermError",
    "GaussianRational",
    "InputError",
    "LimitError",
    "UndecidedError",
    "UnsupportedError",
    "__version__",
    "circulant",
    "toeplitz",
]
