"""What every written image says about itself."""

SOFTWARE = "dotgain, image format 1"


def ascii_line(text: str) -> str:
    r"""Text that is safe in a one-line comment.

    >>> ascii_line("Büro\nshowpage")
    'B?ro showpage'
    """
    return "".join(char if " " <= char <= "~" else "?" for char in " ".join(text.split()))[:200]
