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
    from sawbench.fitting.calibration import Calibration
    from sawbench.fitting.fitter import fit_device
    from sawbench.fitting.result import FitResult
    from sawbench.formats.calibration_file import load_calibration, save_calibration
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
    from sawbench.tolerances import Tolerances, YieldResult, estimate_yield

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "ComParameters",
    "Coupler",
    "DesignResult",
    "Device",
    "Echo",
    "FitResult",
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
    "Tolerances",
    "Transducer",
    "Transformer",
    "ValidityWarning",
    "Verdict",
    "YieldResult",
    "check_measurement",
    "circuit",
    "design_filter",
    "estimate_yield",
    "fit_device",
    "gate",
    "inspect_measurement",
    "judge",
    "load_calibration",
    "load_device",
    "load_measurement",
    "load_metal",
    "load_spec",
    "load_substrate",
    "save_calibration",
    "save_device",
    "save_mask",
    "simulate",
    "spice_subcircuit",
    "synthesis",
]

_HOMES = {
    "analysis": ("Limits", "Passband", "Stopband", "Verdict", "judge"),
    "analysis.checking": ("check_measurement",),
    "analysis.gating": ("gate",),
    "analysis.inspection": ("inspect_measurement",),
    "analysis.measurement": ("Measurement",),
    "design": ("DesignResult", "Layout", "PortSpec", "Spec", "Synthesis", "design_filter"),
    "errors": ("InputError", "ValidityWarning"),
    "fitting.calibration": ("Calibration",),
    "fitting.fitter": ("fit_device",),
    "fitting.result": ("FitResult",),
    "formats.calibration_file": ("load_calibration", "save_calibration"),
    "formats.device_file": ("load_device", "save_device"),
    "formats.gds": ("save_mask",),
    "formats.measurement": ("load_measurement",),
    "formats.spec_file": ("load_spec",),
    "formats.spice": ("Subcircuit", "spice_subcircuit"),
    "geometry": (
        "ComParameters",
        "Coupler",
        "Device",
        "Echo",
        "Grating",
        "Parasitics",
        "Part",
        "Port",
        "Shield",
        "Space",
        "Sweep",
        "Transducer",
        "Transformer",
    ),
    "layout": ("Mask", "MaskLayers", "MaskOptions"),
    "materials": ("Metal", "Substrate", "load_metal", "load_substrate"),
    "simulation": ("simulate",),
    "tolerances": ("Tolerances", "YieldResult", "estimate_yield"),
}

# Hidden from type checkers, which would otherwise accept any misspelled name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("circuit", "synthesis"):
            return import_module(f"sawbench.{name}")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"sawbench.{module}"), name)
        raise AttributeError(f"module 'sawbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
