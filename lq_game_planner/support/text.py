"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """Names from files and bags must not drive a terminal, or break a picture."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
