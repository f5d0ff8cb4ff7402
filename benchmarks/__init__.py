"""Measurements of speed, memory and detection. Each is `python -m benchmarks.NAME [--quick]`."""

import os

# As the command line does: BLAS threads gain nothing on matrices this small, and would blur CPU times.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def figure(
    label: str, value: float, unit: str = "", *, at_most: float | None = None, at_least: float | None = None
) -> bool:
    """Prints a figure beside its target, if it has one, and says whether it meets it."""
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    bounds = [(word, bound) for word, bound in (("at least", at_least), ("at most", at_most)) if bound is not None]
    target = ", ".join(f"{word} {_number(bound)}" for word, bound in bounds)
    verdict = f"{target:<20} {'met' if met else 'MISSED'}" if bounds else ""
    print(f"  {label:<62} {_number(value):>10} {unit:<12} {verdict}".rstrip(), flush=True)
    return met


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
