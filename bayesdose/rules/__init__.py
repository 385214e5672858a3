"""What every design is made of: settings, a rule over arrays of trial states, and words."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
