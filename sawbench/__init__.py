"""Design, simulate and diagnose surface acoustic wave devices.

Names are imported on first use, so that the command line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sawbench import circuit, synthesis
    from sawbench.analysis import Limits, Passband, Stopband, Verdict, judge
    from sawbench.analysis.checking import check_measurement
    from sawbench.analysis.gating import gate
    from sawbench.analysis.inspection import inspect_measurement
    from sawbench.analysis.measurement import Measurement
    from sawbench.design import DesignResult, Layout, PortSpec, Spec, Synthesis, design_filter
    from sawbench.errors import InputError, ValidityWarning
    from sawbench.formats.device_file import load_device, save_device
    from sawbench.formats.gds import save_mask
    from sawbench.formats.measurement import load_measurement
    from sawbench.formats.spec_file import load_spec
    from sawbench.formats.spice import Subcircuit, spice_subcircuit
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
    from sawbench.layout import Mask, MaskLayers, MaskOptions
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
    "Limits",
    "Mask",
    "MaskLayers",
    "MaskOptions",
    "Measurement",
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
    "Subcircuit",
    "Substrate",
    "Sweep",
    "Synthesis",
    "Transducer",
    "Transformer",
    "ValidityWarning",
    "Verdict",
    "check_measurement",
    "circuit",
    "design_filter",
    "gate",
    "inspect_measurement",
    "judge",
    "load_device",
    "load_measurement",
    "load_metal",
    "load_spec",
    "load_substrate",
    "save_device",
    "save_mask",
    "simulate",
    "spice_subcircuit",
    "synthesis",
]

_HOMES = {
    "analysis": "Limits Passband Stopband Verdict judge",
    "analysis.checking": "check_measurement",
    "analysis.gating": "gate",
    "analysis.inspection": "inspect_measurement",
    "analysis.measurement": "Measurement",
    "design": "DesignResult Layout PortSpec Spec Synthesis design_filter",
    "errors": "InputError ValidityWarning",
    "formats.device_file": "load_device save_device",
    "formats.gds": "save_mask",
    "formats.measurement": "load_measurement",
    "formats.spec_file": "load_spec",
    "formats.spice": "Subcircuit spice_subcircuit",
    "geometry": "ComParameters Coupler Device Echo Grating Parasitics Part Port Shield Space Sweep Transducer Transformer",
    "layout": "Mask MaskLayers MaskOptions",
    "materials": "Metal Substrate load_metal load_substrate",
    "simulation": "simulate",
}

# Hidden from type checkers, which would otherwise accept any misspelled name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("circuit", "synthesis"):
            return import_module(f"sawbench.{name}")
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"sawbench.{module}"), name)
        raise AttributeError(f"module 'sawbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
