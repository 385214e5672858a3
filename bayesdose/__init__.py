"""Bayesian dose finding for phase I cancer trials.

The public interface is the list of names in `__init__.pyi`; everything in the subpackages is
private. Each name is imported when first used, so that short commands start quickly.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
