"""Design seeded random specifications and count how many are met: python benchmarks/specifications.py [FIRST LAST].

They cover 30 to 500 MHz, 0.2 to 30 % bandwidth, one to three passbands and seven substrates.
"""

import sys

import numpy as np

import sawbench
from sawbench import Passband, Stopband

SUBSTRATES = ["LiNbO3-128YX", "LiNbO3-YZ", "LiTaO3-X112Y", "LiTaO3-YZ", "quartz-STX", "GaAs", "langasite"]


def random_spec(seed: int) -> sawbench.Spec:
    random = np.random.default_rng(seed)
    centre, share = (float(np.exp(random.uniform(*np.log(ends)))) for ends in ((30e6, 500e6), (0.002, 0.3)))
    substrate, width = str(random.choice(SUBSTRATES)), centre * share
    skirt = width * random.uniform(0.2, 1.0) * (0.6 if share > 0.1 else 1)
    lower, upper = np.minimum(random.permutation([skirt, skirt * random.choice([1, 1, 1.6, 3])]), 0.25 * centre)
    ripple, rejection = float(random.choice([0.3, 0.5, 1])), float(random.choice([35, 40, 45, 50, 55]))
    phase = float(np.radians(random.choice([3, 6]))) if random.random() < 0.3 else None
    passbands = [Passband(centre - width / 2, centre + width / 2, ripple=ripple, phase_ripple=phase)]
    stopbands = []
    for _ in range(random.choice([1, 1, 2]) if random.random() < 0.25 and share < 0.08 else 0):
        start = passbands[-1].stop + skirt
        stopbands.append(Stopband(start, start + width * random.uniform(0.5, 5), rejection - 5))
        start = stopbands[-1].stop + skirt
        passbands.append(Passband(start, start + width * random.uniform(0.7, 1.2), ripple=ripple))
    reach = min(max(width * random.uniform(2, 10), centre * random.choice([0, 0.1, 0.25])), 0.3 * centre)
    low, high = passbands[0].start - lower, passbands[-1].stop + upper
    stopbands += [Stopband(low - reach, low, rejection), Stopband(high, high + reach, rejection)]
    return sawbench.Spec(
        name=f"{substrate} {centre / 1e6:.0f} MHz {share:.1%} x{len(passbands)} {ripple} dB {rejection:.0f} dB",
        substrate=sawbench.load_substrate(substrate),
        passbands=tuple(passbands),
        stopbands=tuple(stopbands),
    )


def main(first: int = 0, last: int = 60) -> None:
    met = 0
    for seed in range(first, last):
        result = sawbench.design_filter(random_spec(seed))
        verdict, device = result.verdict, result.device
        met += verdict.passed
        missed = ", ".join(check.quantity for check in verdict.failures)
        outcome = f"MISSED {missed}" if missed else "met"
        size = f"{device.electrodes:6} electrodes {device.length * 1e3:6.1f} mm"
        print(f"{seed:3} {result.spec.name:46} {size} {verdict.loss:5.1f} dB  {outcome}", flush=True)
    print(f"{met} of {last - first} met")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
