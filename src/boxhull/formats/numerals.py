"""Numbers as files spell them. Each becomes the nearest double."""

NUMERAL = r"(?>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++|[dD][+-][0-9]{2,3}(?!\S))?)"
"""An unsigned number in running text. Fortran's exponent counts only in full, as in 1.0D+02: "2d1" is 2 times d1."""


def to_float(numeral: str) -> float:
    """Like `float`, but with Fortran's exponent and without Python's underscores."""
    if "_" in numeral:
        raise ValueError(numeral)
    try:
        return float(numeral)
    except ValueError:
        return float(numeral.lower().replace("d", "e"))
