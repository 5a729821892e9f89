"""Coherent links through OptiCommPy's own transmitter, fibre and receiver."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

BAUD, SAMPLES, SYMBOLS, SPAN_KM = 32e9, 4, 2**15, 80


class Link(NamedTuple):
    size: int
    shaping: float
    modes: int
    spans: int
    power_dbm: float
    linewidth: float
    window: int  # of the blind phase search
    seed: int


def settings(**values):
    from optic.utils import parameters

    result = parameters()
    vars(result).update(values, prgsBar=False)
    return result


def transmit(link):
    """Sent, the receiver's output, the points' probabilities, and sent as OptiCommPy aligns it."""
    from optic.dsp.carrierRecovery import cpr
    from optic.dsp.core import decimate, firFilter, pnorm, pulseShape, symbolSync
    from optic.dsp.equalization import edc, mimoAdaptEqualizer
    from optic.models.tx import simpleWDMTx

    shaped = {"M": link.size, "constType": "qam", "shapingFactor": link.shaping}
    pulse = {"pulseType": "rrc", "nFilterTaps": 257, "SpS": SAMPLES}
    field, sent, made = simpleWDMTx(
        settings(
            **shaped, **pulse, probDist="maxwell-boltzmann" if link.shaping else "uniform",
            Rs=BAUD, nBits=SYMBOLS * int(np.log2(link.size)), pulseRollOff=0.1, nChannels=1,
            nPolModes=link.modes, powerPerChannel=link.power_dbm, laserLinewidth=link.linewidth,
            seed=link.seed,
        )
    )  # fmt: skip
    sent, length = sent[:, :, 0], link.spans * SPAN_KM
    signal = firFilter(pulseShape(settings(**pulse, rollOff=0.1)), _detected(field, link))
    signal = edc(signal, settings(L=length, D=16, Fs=BAUD * SAMPLES, Rs=BAUD))
    signal = pnorm(decimate(signal, settings(SpSin=SAMPLES, SpSout=2)))
    signal = np.roll(signal, 2 * 37 * link.seed, axis=0)  # the oscilloscope's trigger
    training = pnorm(symbolSync(signal, sent.copy(), 2))
    equaliser = settings(
        **shaped, nTaps=15, SpS=2, numIter=3, alg=["da-rde", "da-rde"], mu=[2e-3, 3e-4],
        L=[SYMBOLS // 4, SYMBOLS - SYMBOLS // 4], domain="time",
    )  # fmt: skip
    signal = mimoAdaptEqualizer(signal, equaliser, training)
    search = settings(**shaped, alg="bps", N=link.window, B=32, Ts=1 / BAUD, runFOE=False)
    return sent, cpr(pnorm(signal), search), made.pmf, training


def _detected(field, link):
    """After the amplified spans and the coherent receiver."""
    from optic.models.channels import manakovSSF, ssfm
    from optic.models.devices import basicLaserModel, coherentReceiver, pdmCoherentReceiver

    rate = {"Fs": BAUD * SAMPLES}
    fibre = settings(
        **rate, Ltotal=link.spans * SPAN_KM, Lspan=SPAN_KM, hz=40, nlprMethod=False, NF=6,
    )  # fmt: skip
    # A seed for the fibre would give each amplifier and polarisation the same noise. Without one,
    # they go on drawing from the generator that the transmitter seeded.
    laser = basicLaserModel(
        settings(**rate, P=10, lw=link.linewidth, RIN_var=0, Ns=len(field), seed=100 + link.seed)
    )
    diode = settings(**rate, B=BAUD, ideal=True, seed=link.seed)
    if link.modes == 1:
        return coherentReceiver(ssfm(field[:, 0], fibre), laser, settings(**rate), diode)[:, None]
    front_end = settings(**rate, polRotation=0.4 * link.seed)
    return pdmCoherentReceiver(manakovSSF(field, fibre), laser, front_end, diode)


def stretches_without_slips(sent, received, window=64, guard=100, shortest=1000):
    """Of one aligned stream, by the quadrant of its phase in each window."""
    sums = (received * sent.conj()).reshape(-1, window).sum(axis=1)
    offset = np.angle(np.sum(sums**4)) / 4
    quadrants = np.round((np.angle(sums) - offset) / (np.pi / 2)) % 4
    slips = window * (np.flatnonzero(np.diff(quadrants)) + 1)
    ends = [-guard, *slips, len(sent) + guard]
    return [slice(a + guard, b - guard) for a, b in pairwise(ends) if b - a > shortest]
