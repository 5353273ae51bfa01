"""The parts that a package of models, or a study, builds on. docs/add-a-model.md explains them."""

import lazy_loader

# The names are listed in extend.pyi, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub("mortlab", __file__)
