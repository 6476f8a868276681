"""Turns a file's bytes into lines, handling the size limit, compression, encoding and line ends.

Compression and encoding are detected from the content, never from the file's name.
"""

import codecs
import io
import os
import re
import stat
import zlib
from collections.abc import Callable
from typing import IO, Any

from pbcount.errors import InputError

# The limit before and after unpacking. A file is held in memory whole, so a larger limit would
# accept larger files and risk running out of memory.
MAX_BYTES = 512 << 20
# Larger chunks would let more files be unpacked just once, and take more memory to reject a file.
_CHUNK_BYTES = 4 << 20
_TOO_LARGE = f"the file is larger than the limit of {MAX_BYTES >> 20} MiB"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_stream(stream: IO[bytes], source: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        if size > MAX_BYTES:
            raise InputError(_TOO_LARGE, source)
        chunks.append(chunk)
    return b"".join(chunks)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    source = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            status = os.fstat(stream.fileno())
            if not stat.S_ISREG(status.st_mode):
                return read_stream(stream, source)
            if status.st_size > MAX_BYTES:
                raise InputError(_TOO_LARGE, source)
            return stream.read()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", source) from None


def _opener(data: bytes) -> tuple[Callable[[IO[bytes]], Any], type[Exception]] | None:
    """The function that opens this compressed data, and the error that its library raises.

    Returns None for plain data. Each library is imported only if needed, to save start-up time.
    """
    if data.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.open, zlib.error
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", data):
        import bz2

        return bz2.open, OSError
    if data.startswith((b"\xfd7zXZ\x00", b"\x5d\x00\x00")):
        import lzma

        return lzma.open, lzma.LZMAError
    if data.startswith((b"PK\x03\x04", b"\x28\xb5\x2f\xfd")):
        raise InputError("zip and zstd are not read: unpack the file, or use gzip, bzip2 or xz")
    return None


def decompress(data: bytes) -> bytes:
    """Unpack the data if its first bytes show that it is compressed.

    Anything longer than one chunk is unpacked twice: first only to measure it, and then to keep it.
    So a decompression bomb costs little memory.
    """
    found = _opener(data)
    if found is None:
        return data
    opener, library_error = found
    try:
        with opener(io.BytesIO(data)) as stream:
            start: bytes = stream.read(_CHUNK_BYTES)
            size = len(start)
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                if size > MAX_BYTES:
                    raise InputError(_TOO_LARGE + " once it is unpacked")
        if size == len(start):
            return start
        with opener(io.BytesIO(data)) as stream:
            return bytes(stream.read())
    except (OSError, EOFError, library_error) as error:
        raise InputError(f"the compressed data is damaged or cut off ({error})") from None


def _wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 by a byte order mark, or else UTF-16 by its zero bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of ASCII text is zero. So look for zeros in over half of the even
    # positions and under a quarter of the odd ones, or the other way round.
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 4 > len(start) > min(even, odd) * 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(f"the {encoding.upper()} text is damaged: {error.reason}") from None
    return data.decode("utf-8", "surrogateescape")


def legacy_encoding(surrogate: str) -> str:
    """The error message for a byte that is not UTF-8, given its surrogate escape."""
    return (
        f"byte 0x{ord(surrogate) - 0xDC00:02X} is not UTF-8, so the file has a legacy encoding "
        "such as Windows-1252 or Latin-1: save it as UTF-8"
    )


def decode_strictly(data: bytes) -> str:
    """Decode text, and refuse any byte that does not decode."""
    text = _decode(data)
    if legacy := re.search("[\udc80-\udcff]", text):
        raise InputError(legacy_encoding(legacy[0]), line=text.count("\n", 0, legacy.start()) + 1)
    return text


def decode_lines(data: bytes) -> list[str]:
    """Decode UTF-8, UTF-16 or UTF-32, and split the text into lines.

    Bytes that are not UTF-8 survive as surrogate escapes, so that comments may contain them.
    """
    text = _decode(data)
    # A final Ctrl-Z is how DOS ended a file.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = re.sub("[\x85\u2028\u2029]", "\n", text).replace("\u2212", "-")
    if (position := text.find("\0")) >= 0:
        raise InputError("this is not a text file", line=text.count("\n", 0, position) + 1)
    return text.split("\n")


def without_c_comments(lines: list[str]) -> list[str]:
    """Remove `/* */` and `//` comments, keeping the line numbers.

    A `//` within a name is part of it. CPLEX's `\\` comments and lines that start with a star are
    left as they are.
    """
    text = "\n".join(lines)
    if "/*" not in text and "//" not in text:
        return lines

    def blank(comment: re.Match[str]) -> str:
        if comment["unclosed"] is not None:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError("this '/*' comment never ends", line=line)
        return comment["kept"] or " " + "\n" * comment[0].count("\n")

    pattern = r"(?P<kept>\\.*|^\*.*)|/\*(?s:.*?)(?:\*/|(?P<unclosed>\Z))|(?<![^\s;,])//.*"
    return re.sub(pattern, blank, text, flags=re.MULTILINE).split("\n")
