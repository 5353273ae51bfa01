"""Forecast death rates with classical models and neural networks.

The names in `__init__.pyi` are the public interface, and they keep working in later releases. Each is
imported when first used, so that importing mortlab is instant.
"""

import lazy_loader

from mortlab._moved import forward_moved_modules

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
forward_moved_modules()
