import numpy as np
import pytest
import skrf

from sawbench.analysis import Passband, Stopband, judge
from sawbench.design.result import DesignResult, Pass, Predistortion
from sawbench.design.spec import Spec
from sawbench.geometry import Device, Part, Port, Space, Transducer
from sawbench.materials import load_substrate
from sawbench.models.effects import EffectStatus
from sawbench.simulation import simulate


@pytest.fixture(scope="session")
def result():
    """A small windowed-sinc filter with split fingers, simulated and judged."""
    substrate = load_substrate("LiTaO3-X112Y")
    pitch = substrate.velocity / 70e6 / 4
    index = np.arange(400) - 199.5
    envelope = np.sinc(index / 56) * np.kaiser(400, 5)
    breaks = 0.5 + 0.5 * envelope * np.resize([1, 1, -1, -1], 400)
    device = Device(
        substrate=substrate,
        aperture=2e-3,
        elements=(
            Transducer.from_pattern("++--", 40, port=1, pitch=pitch),
            Space(1e-3),
            Transducer(port=2, pitch=pitch, breaks=tuple(breaks)),
        ),
        input=Port(matching=(Part("series", "L", 240e-9, 30),)),
    )
    spec = Spec(
        name="Small filter",
        substrate=substrate,
        passbands=(Passband(69e6, 71e6, ripple=2.0, max_loss=40.0, phase_ripple=0.1),),
        stopbands=(Stopband(55e6, 64e6, 40.0), Stopband(76e6, 85e6, 40.0)),
    )
    network = simulate(device, skrf.Frequency(55, 85, 601, "MHz"))
    s21 = network.s[:, 1, 0]
    tilted = s21 * (network.f / 70e6) ** 4
    passes = (Pass(1.234, 0.02, 3.0), Pass(0.111, 0.01, None, kept=True))
    return DesignResult(
        spec=spec,
        device=device,
        network=network,
        die=network,
        verdict=judge(network, spec),
        model="quasi-static",
        ideal=False,
        effects=(EffectStatus("Triple transit", True), EffectStatus("Bulk waves", False, "not modelled")),
        weightings=("uniform", "apodized"),
        predistortion=Predistortion(passes, device, tilted, tilted, s21),
    )
