"""Which baud rates a clock can make, and where in a bit the receiver looks."""

TOLERANCE = 0.02
"""How far the board's rate may be from the one asked for, and a sender's from it too."""


def bit_cycles(clock_hz: int, baud: int) -> int:
    """Clocks in a bit. Raises ValueError if that clock cannot carry that rate safely."""
    if baud <= 0:
        raise ValueError(f"the baud rate must be positive, not {baud}")
    cycles = round(clock_hz / baud)
    refusal = f"a {clock_hz / 1e6:g} MHz clock cannot make {baud:,} baud"
    if cycles < 4:
        raise ValueError(f"{refusal}: a bit needs at least 4 clocks")
    nearest = clock_hz / cycles
    if abs(nearest / baud - 1) > TOLERANCE:
        raise ValueError(f"{refusal} within {TOLERANCE:.0%}: the nearest is {nearest:,.0f}")
    # The stop bit is the tenth. The receiver sees the start edge up to a clock late.
    stop_sample, bit = 9 * cycles + sample_delay(cycles), clock_hz / baud
    if not 9 * bit / (1 - TOLERANCE) < stop_sample < 10 * bit / (1 + TOLERANCE) - 1:
        raise ValueError(f"{refusal} with room for a sender that is {TOLERANCE:.0%} off")
    return cycles


def sample_delay(cycles: int) -> int:
    """Clocks from seeing a bit's edge to sampling it."""
    return (cycles - 1) // 2
