"""How many dB does Maxwell-Boltzmann shaping of 64-QAM save on a 4x4 channel?"""

import numpy as np

import mixent as mx

H = mx.catalogue.rayleigh(4, 4)(np.random.default_rng(0))
points = mx.Constellation("qam64").points

for strength in (0, 0.8):
    mass = np.exp(-strength * np.abs(points) ** 2)
    channel = mx.Channel(H, mx.Constellation("qam64", probabilities=mass / mass.sum()))
    snr = mx.required_snr(channel, rate=16, rng=1)
    print(f"strength {strength}: 16 bits need {snr.lower:.2f} to {snr.upper:.2f} dB")
