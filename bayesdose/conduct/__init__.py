"""Running a design on a trial's course: decisions, the conclusion, pathways and audits."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
