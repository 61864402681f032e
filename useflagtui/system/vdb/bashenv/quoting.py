"""Matching and decoding of bash's three kinds of quotes."""

import re

SINGLE_QUOTED = r"'[^']*+'"
DOUBLE_QUOTED = r'"(?:[^"\\]++|\\.)*+"'
ANSI_C_QUOTED = r"\$'(?:[^'\\]++|\\.)*+'"
QUOTED = rf"{DOUBLE_QUOTED}|{ANSI_C_QUOTED}|{SINGLE_QUOTED}|\\."

_QUOTED = re.compile(QUOTED, re.DOTALL)
_DOUBLE_QUOTE_ESCAPE = re.compile(r'\\(?:([$`"\\])|\n)')
_ANSI_C_ESCAPE = re.compile(
    rb"\\([0-7]{1,3}|x[0-9a-fA-F]{1,2}|u[0-9a-fA-F]{1,4}|U[0-9a-fA-F]{1,8}|c.|.)", re.DOTALL
)
_ANSI_C_LETTERS = dict(zip(b"abeEfnrtv\\'\"?", b"\a\b\x1b\x1b\f\n\r\t\v\\'\"?", strict=True))


def unquote(word: str) -> str:
    """Return a word with its quotes and escapes removed. The word must have no expansions."""
    return _QUOTED.sub(_unquote_part, word)


def decode_ansi_c(body: str) -> str:
    """Return the value of `$'body'`."""
    # Octal escapes are the single bytes of UTF-8 sequences, so decoding comes last.
    encoded = _ANSI_C_ESCAPE.sub(_decode_escape, body.encode(errors="replace"))
    return encoded.decode(errors="replace")


def _unquote_part(match: re.Match[str]) -> str:
    part = match[0]
    if part[0] == '"':
        return _DOUBLE_QUOTE_ESCAPE.sub(r"\1", part[1:-1]) if "\\" in part else part[1:-1]
    if part[0] == "$":
        return decode_ansi_c(part[2:-1])
    if part[0] == "'":
        return part[1:-1]
    return part[1].strip("\n")


def _decode_escape(match: re.Match[bytes]) -> bytes:
    escape = match[1]
    kind, digits = escape[:1], escape[1:]
    if kind in b"01234567":
        return bytes([int(escape, 8) & 0xFF])
    if not digits:
        return bytes([_ANSI_C_LETTERS[kind[0]]]) if kind[0] in _ANSI_C_LETTERS else match[0]
    if kind == b"x":
        return bytes([int(digits, 16)])
    if kind == b"c":
        return bytes([digits[0] & 0x1F])
    return chr(min(int(digits, 16), 0x10FFFF)).encode(errors="replace")
