"""The machine code that turns each qubit of some kets, with one ket in each lane of a vector.

A turn is [[1, t], [-conj(t), 1]]. That is any unitary, up to a factor and the phases and the order
of its outcomes, and takes half the multiplications. An amplitude is a real and an imaginary vector.
"""

from functools import cache

import numpy as np

from .simd import Buffer, Indices, Integer, Lanes, Program, loop

Amplitude = tuple[Lanes, Lanes]


@cache
def turn_text(real: np.dtype) -> str:
    """The functions in this precision. Each takes the settings of a chunk, and blocks of kets.

    The sweep of the highest qubits is over the whole ket. The others, of which there must be at
    least one, stay within a `part` of it that the fastest cache holds.
    """
    program = Program()

    @program.function(real, real, real, Integer, Integer)
    def sweep(source: Buffer, target: Buffer, turns: Buffer, size: Integer, step: Integer) -> None:
        """Turn two neighbouring qubits, of which the lower changes every `step` amplitudes."""
        lower, higher = ([turns.number(2 * qubit + k) for k in range(2)] for qubit in (0, 1))
        for outer in loop(size // (step * 4)):
            for inner in loop(step):
                places = [((outer * 4 + k) * step + inner) * 2 for k in range(4)]
                w, x, y, z = ((source[place], source[place + 1]) for place in places)
                (w, x), (y, z) = _turned(lower, w, x), _turned(lower, y, z)
                (w, y), (x, z) = _turned(higher, w, y), _turned(higher, x, z)
                for place, amplitude in zip(places, (w, x, y, z)):
                    target[place], target[place + 1] = amplitude

    @program.function(real, real, real, real, Indices, Indices, *[Integer] * 5)
    def forward(
        kets: Buffer,
        amplitudes: Buffer,
        squares: Buffer,
        turns: Buffer,
        flips: Indices,
        steps: Indices,
        settings: Integer,
        blocks: Integer,
        sweeps: Integer,
        size: Integer,
        part: Integer,
    ) -> None:
        """Turn the kets, and add their squares to each setting's."""
        for setting in loop(settings):
            own, sums, flip = turns + setting * sweeps, squares + setting * size, flips[setting]
            for block in loop(blocks):
                turned, top = amplitudes + (setting * blocks + block) * size * 2, sweeps - 1
                sweep(kets + block * size * 2, turned, own + top, size, steps[top])
                for number in loop(size // part):
                    piece = turned + number * part * 2
                    for k in loop(top):
                        sweep(piece, piece, own + k, part, steps[k])
                    for i in loop(part):
                        re, im, outcome = piece[i * 2], piece[i * 2 + 1], (number * part + i) ^ flip
                        sums[outcome] = sums[outcome] + re * re + im * im

    @program.function(real, real, real, real, Indices, Indices, *[Integer] * 5)
    def backward(
        sums: Buffer,
        amplitudes: Buffer,
        scales: Buffer,
        turns: Buffer,
        flips: Indices,
        steps: Indices,
        settings: Integer,
        blocks: Integer,
        sweeps: Integer,
        size: Integer,
        part: Integer,
    ) -> None:
        """Scale each outcome's amplitudes, turn them, and add them up over the settings."""
        for block in loop(blocks):
            for setting in loop(settings):
                own, flip, top = turns + setting * sweeps, flips[setting], sweeps - 1
                turned = amplitudes + (setting * blocks + block) * size * 2
                for number in loop(size // part):
                    piece = turned + number * part * 2
                    for i in loop(part):
                        scale = scales.number(setting * size + ((number * part + i) ^ flip))
                        piece[i * 2] *= scale
                        piece[i * 2 + 1] *= scale
                    for k in loop(top):
                        sweep(piece, piece, own + k, part, steps[k])
                sweep(turned, turned, own + top, size, steps[top])
                total = sums + block * size * 2
                for i in loop(size * 2):
                    total[i] += turned[i]

    return program.text()


def _turned(turn: list[Lanes], x: Amplitude, y: Amplitude) -> tuple[Amplitude, Amplitude]:
    re, im = turn
    return (
        (x[0] + re * y[0] - im * y[1], x[1] + re * y[1] + im * y[0]),
        (y[0] - re * x[0] - im * x[1], y[1] - re * x[1] + im * x[0]),
    )
