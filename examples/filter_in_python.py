"""Design a filter with two passbands from Python, with no specification file."""

import sawbench
from sawbench import Passband, Stopband

spec = sawbench.Spec(
    name="Two channels",
    substrate=sawbench.load_substrate("LiNbO3-128YX"),
    passbands=(Passband(132e6, 136e6, ripple=1.0), Passband(146e6, 150e6, ripple=1.0)),
    stopbands=(Stopband(115e6, 128e6, 35), Stopband(140e6, 142e6, 30), Stopband(154e6, 170e6, 35)),
)
result = sawbench.design_filter(spec)
for check in result.verdict.checks:
    print(f"{check.key:12} {check.quantity:10} {check.value:6.2f} dB, margin {check.margin:+.2f} dB")
print(f"Loss {result.verdict.loss:.1f} dB, track {result.device.length * 1e3:.2f} mm long")
