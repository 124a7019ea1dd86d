"""Design, simulate and diagnose surface acoustic wave devices.

Names are imported on first use, so that the command line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sawbench import synthesis
    from sawbench.analysis import judge
    from sawbench.analysis.limits import Passband, Stopband
    from sawbench.analysis.verdict import Verdict
    from sawbench.design import design_filter
    from sawbench.design.result import DesignResult
    from sawbench.design.spec import Layout, PortSpec, Spec
    from sawbench.design.synthesis_options import Synthesis
    from sawbench.errors import InputError, ValidityWarning
    from sawbench.formats.device_file import load_device, save_device
    from sawbench.formats.spec_file import load_spec
    from sawbench.geometry import (
        ComParameters,
        Coupler,
        Device,
        Echo,
        Grating,
        Parasitics,
        Part,
        Port,
        Shield,
        Space,
        Sweep,
        Transducer,
        Transformer,
    )
    from sawbench.materials import Metal, Substrate, load_metal, load_substrate
    from sawbench.simulation import simulate

__version__ = "0.1.0"

__all__ = [
    "ComParameters",
    "Coupler",
    "DesignResult",
    "Device",
    "Echo",
    "Grating",
    "InputError",
    "Layout",
    "Metal",
    "Parasitics",
    "Part",
    "Passband",
    "Port",
    "PortSpec",
    "Shield",
    "Space",
    "Spec",
    "Stopband",
    "Substrate",
    "Sweep",
    "Synthesis",
    "Transducer",
    "Transformer",
    "ValidityWarning",
    "Verdict",
    "design_filter",
    "judge",
    "load_device",
    "load_metal",
    "load_spec",
    "load_substrate",
    "save_device",
    "simulate",
    "synthesis",
]

_HOMES = {
    "analysis": ("judge",),
    "analysis.limits": ("Passband", "Stopband"),
    "analysis.verdict": ("Verdict",),
    "design": ("design_filter",),
    "design.result": ("DesignResult",),
    "design.spec": ("Layout", "PortSpec", "Spec"),
    "design.synthesis_options": ("Synthesis",),
    "errors": ("InputError", "ValidityWarning"),
    "formats.device_file": ("load_device", "save_device"),
    "formats.spec_file": ("load_spec",),
    "geometry": (
        "ComParameters",
        "Coupler",
        "Echo",
        "Grating",
        "Parasitics",
        "Shield",
        "Device",
        "Part",
        "Port",
        "Space",
        "Sweep",
        "Transducer",
        "Transformer",
    ),
    "materials": ("Metal", "Substrate", "load_metal", "load_substrate"),
    "simulation": ("simulate",),
}

# Hidden from type checkers, which would otherwise accept any misspelled name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "synthesis":
            return import_module("sawbench.synthesis")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"sawbench.{module}"), name)
        raise AttributeError(f"module 'sawbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
