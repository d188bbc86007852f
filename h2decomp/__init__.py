"""Size and hedge green hydrogen plants under uncertainty, to a certified optimum.

The whole public interface is listed in `__init__.pyi`. Each name loads on first use, because the
solver's libraries take seconds to import.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
