"""Seeded blind trials of `fit` on synthetic data: python benchmarks/blind_fits.py [TRIALS] [FIRST_SEED] [MODEL].

Each trial hides a process in a device, adds cables and noise at -80 dB, and gives the fit only the nominal device.
One trial in five makes its data with another model, which the fit is not told. MODEL holds the fit to one.
"""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import skrf

import sawbench
from sawbench.fitting.fitter import fit_device
from sawbench.simulation import default_sweep

NOISE = 1e-4
POINTS = 1601
KINDS = ("if70", "delay-line", "resonator-one-port", "wide70", "resonator-two-port", "steffen-nyffeler-90")
OTHER_MODELS = {
    "mason": {"model": "mason"},
    "quasi-static": {"model": "quasi-static"},
    "ideal": {"ideal": True},
    "no diffraction": {"without": ["diffraction"]},
}


def nominal_device(kind):
    spec = Path(__file__).parents[1] / "examples" / f"{kind}.toml"
    return sawbench.design_filter(sawbench.load_spec(spec)).device if spec.exists() else sawbench.load_device(kind)


def hidden_process(device, rng):
    substrate, two_ports = device.substrate, len(device.ports) == 2
    substrate = replace(
        substrate,
        velocity=substrate.velocity * (1 + rng.uniform(-0.01, 0.01)),
        k2=substrate.k2 * (1 + rng.uniform(-0.15, 0.15)),
        permittivity=substrate.permittivity * (1 + rng.uniform(-0.05, 0.05)),
    )
    strays = {"feedthrough": rng.uniform(0, 30e-15)} if two_ports else {}
    if rng.random() < 0.5:
        for side in ("input", "output")[: len(device.ports)]:
            strays |= {f"{side}_pad": rng.uniform(0, 0.5e-12), f"{side}_wire": rng.uniform(0, 3e-9)}
        device = replace(
            device,
            thickness=device.thickness * (1 + rng.uniform(-0.08, 0.08)),
            metal=replace(device.metal, resistivity=device.metal.resistivity * rng.uniform(0.9, 1.5)),
            input=retuned(device.input, rng),
            output=retuned(device.output, rng),
        )
    echoes = ()
    if two_ports and rng.random() < 0.3:
        delay = rng.uniform(0.5, 1.5) * device.length / substrate.velocity
        echoes = (sawbench.Echo(delay, rng.uniform(-45, -28), rng.uniform(-3, 3)),)
    return replace(device, substrate=substrate, parasitics=sawbench.Parasitics(**strays), echoes=echoes)


def retuned(port, rng):
    parts = [replace(p, value=p.value * rng.uniform(0.96, 1.04)) if hasattr(p, "value") else p for p in port.matching]
    return replace(port, matching=tuple(parts))


def synthetic(device, truth, rng, **model):
    sweep = default_sweep(device)
    centre, half = (sweep.start + sweep.stop) / 2, (sweep.stop - sweep.start) / 2
    half = max(half, 0.016 * centre)
    network = sawbench.simulate(truth, skrf.Frequency(centre - half, centre + half, POINTS, "Hz"), **model)
    cables = np.exp(-2j * np.pi * np.outer(network.f, rng.uniform(0, 8e-9, len(device.ports))))
    noise = rng.normal(size=(*network.s.shape, 2)) @ [1, 1j] * NOISE / np.sqrt(2)
    network.s = network.s * cables[:, :, None] * cables[:, None, :] + noise
    return network


def trial(seed, device, model=None):
    """Return the name of the model that made the data, the hidden device, and the fit."""
    rng = np.random.default_rng(seed)
    cavity = any(isinstance(element, sawbench.Grating) for element in device.elements)
    maker = "same" if seed % 5 != 4 else "mason" if cavity else list(OTHER_MODELS)[seed // 5 % len(OTHER_MODELS)]
    truth = hidden_process(device, rng)
    data = synthetic(device, truth, rng, **OTHER_MODELS.get(maker, {}))
    return maker, truth, fit_device(device, data, model=model, synthetic=True)


def main(trials=60, first=0, model=None):
    warnings.simplefilter("ignore", sawbench.ValidityWarning)
    devices, rows = {}, []
    print("seed device               data                v ppm (sigma)        k2 % (sigma)  CPU s  fitted with")
    for seed in range(first, first + trials):
        kind = KINDS[seed % len(KINDS)]
        device = devices[kind] = devices.get(kind) or nominal_device(kind)
        started = time.process_time()
        maker, truth, fit = trial(seed, device, model)
        row = [maker != "same", fit.fits]
        for name in ("velocity", "k2"):
            true, found = getattr(truth.substrate, name), fit.parameters[name]
            row += [found.value / true - 1, found.sigma / true]
        rows.append(row)
        print(
            f"{seed:4} {kind:20} {maker:14} {row[2] * 1e6:9.2f} ({row[3] * 1e6:7.2f}) "
            f"{row[4] * 100:9.3f} ({row[5] * 100:6.3f}) {time.process_time() - started:6.1f}"
            f"{'' if fit.fits else '  DOES NOT FIT'}  {fit.model}{' ideal' if fit.ideal else ''}",
            flush=True,
        )
    table = np.array(rows, dtype=float)
    for label, part in (("all", table), ("same model", table[table[:, 0] == 0]), ("other", table[table[:, 0] == 1])):
        if len(part):
            good = (part[:, 1] == 1) & (abs(part[:, 2]) <= 50e-6) & (abs(part[:, 4]) <= 0.05)
            print(f"{label}: {good.sum()} of {len(part)} within 50 ppm and 5 %")
            for name, column in (("velocity", 2), ("k2", 4)):
                scores = abs(part[:, column]) / part[:, column + 1]
                print(f"  {name} within 1, 2, 3 sigma:", ", ".join(f"{np.mean(scores <= n):.0%}" for n in (1, 2, 3)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])
