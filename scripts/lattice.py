"""Searches for the generators in core/render/simd/lattice.h, and prints that table's rows.

It picks one dimension at a time, the most important first. Each gets the generator with the least
worst-case error beside those before it, at every power of two of samples: the low bits by trying
all, and then the higher bits in the same way.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Integers = NDArray[np.uint32]

DEPTHS = 7
BIT_STAGES = (13, 17, 20)
# The dimensions in their order, and how much of a picture's noise rests on each.
WEIGHTS = {
    "bsdf 0": 0.5, "film 0": 0.25, "bsdf 1": 0.35, "light 0": 0.25, "light 1": 0.2,
    "roulette 1": 0.2, "bsdf 2": 0.2, "start 0": 0.03, "roulette 0": 0.1, "light 2": 0.1,
    "roulette 2": 0.15, "bsdf 3": 0.1, "light 3": 0.05, "roulette 3": 0.1, "lens 0": 0.03,
} | {
    f"{purpose} {depth}": 0.03
    for depth in range(4, DEPTHS)
    for purpose in ("bsdf", "light", "roulette")
}  # fmt: skip
WEIGHT_SCALE = 0.8
# From this many samples on, no two dimensions move together.
APART = 256


def kernel(generators: Integers, bits: int) -> Floats:
    """The second Bernoulli polynomial at each generator's points, in the order of the samples."""
    samples = np.zeros(1, np.uint32)
    for bit in range(bits):
        samples = np.concatenate([samples, samples + np.uint32(1 << (31 - bit))])
    x = np.outer(generators, samples).astype(np.float32) / np.float32(2**32)
    return np.asarray(2 * np.pi**2 * (x * x - x + 1 / 6), np.float32)


def badness(candidates: Floats, others: Floats, levels: range) -> Floats:
    """Each candidate's error beside the others, relative to the best one's at each level."""
    errors = np.stack([candidates[:, : 1 << m].astype(float) @ others[: 1 << m] for m in levels])
    return np.asarray(((errors / errors.min(axis=1, keepdims=True)) ** 2).mean(axis=0), np.float32)


def choose(product: Floats, partner: Floats | None, taken: list[int]) -> int:
    """`partner` is the other number of a pair. Their plane alone counts as much as the rest."""
    generator, known = 1, 1
    for bits in BIT_STAGES:
        candidates = np.arange(generator, 1 << bits, 1 << known, dtype=np.uint32)
        values, levels = kernel(candidates, bits), range(max(known + 1, 3), bits + 1)
        score = badness(values, product, levels)
        if partner is not None:
            score += badness(values, 1 + partner, levels)
        for other in taken:
            score[np.isin(candidates % APART, (other % APART, -other % APART))] = np.inf
        generator, known = int(candidates[score.argmin()]), bits
    return generator


def main() -> None:
    random = np.random.default_rng(1)
    bits = BIT_STAGES[-1]
    product = np.ones(1 << bits, np.float32)
    rows: dict[tuple[str, int], list[int]] = {}
    for name, weight in WEIGHTS.items():
        purpose, partner = name.split()[0], None
        for axis in range(1 if purpose == "roulette" else 2):
            taken = [number for row in rows.values() for number in row if number]
            generator = choose(product, partner, taken)
            generator += int(random.integers(1 << 32 - bits)) << bits
            rows.setdefault((purpose, axis), [0] * DEPTHS)[int(name.split()[1])] = generator
            partner = kernel(np.array([generator], np.uint32), bits)[0]
            product *= 1 + WEIGHT_SCALE * weight * partner
    for purpose in ("film", "lens", "light", "bsdf", "roulette", "start"):
        axes = [filter(None, rows.get((purpose, axis), [])) for axis in range(2)]
        numbers = ("{" + ", ".join(f"0x{number:08x}" for number in axis) + "}" for axis in axes)
        print(f"{{{', '.join(numbers)}}},  // {purpose.capitalize()}.")


if __name__ == "__main__":
    main()
