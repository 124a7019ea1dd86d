"""Plots, and the HTML report of a design. Names are imported on first use, so that a page needs no matplotlib."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
