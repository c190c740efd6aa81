"""OR-Library's five portfolio markets (Chang, Meade, Beasley and Sharaiha, 2000): read, or downloaded once."""

import hashlib
import os
import tempfile
import threading
import time
from concurrent.futures import Future
from http.client import HTTPException
from pathlib import Path

import numpy as np

from gasrp_pymoo._users_cache import NoCache, users_cache
from gasrp_pymoo.errors import InputError, blamed_on
from gasrp_pymoo.io.assets import orlib
from gasrp_pymoo.io.files import write_atomically
from gasrp_pymoo.io.guard import check_writable
from gasrp_pymoo.io.source import Options, Source, notes_of
from gasrp_pymoo.model.market.covariance import checked_covariance
from gasrp_pymoo.model.market.market import Market, assembled
from gasrp_pymoo.model.notes import raise_warnings
from gasrp_pymoo.model.values import one_of

ADDRESS = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"

DIGESTS = {
    "port1": "e65be9d52a807de895188667bf78ff5d444a71b0c5fb764d7abcdb4ded2d8caf",
    "port2": "a91fa680d0552d3bd429ea26491d2742a9a6ee13176167183e670d5a147c05a0",
    "port3": "9e96ba98cefa457bf0a94afd33754eb4328e5a4fd5b28a97de9ba76c9f0debad",
    "port4": "a084d622a8c606cb1d280908a19bf0cb7e889b4b17bc12c500a34d71e8a3d3dc",
    "port5": "39bb97b1e79e8b8d49f5f16c555392237414a2c647b762775085fa85b3f550b9",
}
"""The SHA-256 of each market's numbers, not of its bytes, so that spacing and line endings do not count."""

TIMEOUT_SECONDS = 60.0
"""The time allowed for a whole download, however slowly the bytes keep coming."""

MOST_BYTES = 5_000_000
"""Ten times the largest of the five files."""


def read_orlib(path: str | os.PathLike[str], *, encoding: str | None = None) -> Market:
    """Read a portfolio file in OR-Library's layout.

    The file has the number of assets n, then each asset's mean return and standard deviation, and then a line
    ``i j correlation`` for each pair of assets.

    Args:
        path: the text file.
        encoding: its code page, if it has no byte-order mark and is not UTF-8.

    Returns:
        The :class:`Market`, in the file's own units, which are weekly in port1 to port5. Its assets are named ``"1"``
        to ``"n"``.

    Raises:
        InputError: if the file is missing, damaged or cut short, or its covariance is indefinite beyond rounding.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "two.txt")
        ...     _ = path.write_text("2\\n.01 .5\\n.02 1\\n1 1 1\\n1 2 .5\\n2 2 1")
        ...     read_orlib(path).covariance.tolist()
        [[0.25, 0.25], [0.25, 1.0]]
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_orlib takes the path of a file, not a {type(path).__name__}.")
    source = Source(Path(os.path.expanduser(path)), os.fspath(path), Options(encoding=encoding), in_case=False)
    names, mean, covariance = orlib.read_orlib(source)
    with blamed_on(source.label):
        matrix, remarks = checked_covariance(covariance, names)
        market = assembled(names, mean, matrix, notes_of([source]) + remarks)
    raise_warnings(market.notes)
    return market


def fetch_orlib(name: str, *, folder: str | os.PathLike[str] | None = None, url: str | None = None) -> Market:
    """One of OR-Library's five markets. It is downloaded the first time, and its numbers are checked every time.

    These are the markets of Chang, Meade, Beasley and Sharaiha (2000). The package holds none of their data.

    Args:
        name: ``"port1"`` to ``"port5"``: the Hang Seng, DAX 100, FTSE 100, S&P 100 and Nikkei 225, with 31, 85, 89,
            98 and 225 assets.
        folder: where the files are kept. The default is the environment variable ``GASRP_ORLIB_DIR``, or else a
            folder in the user's cache: ``~/.cache/gasrp-pymoo/orlib`` on Linux.
        url: the address of a mirror's folder, which holds ``port1.txt`` and the others. The default is the environment
            variable ``GASRP_ORLIB_URL``, or else ``https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files``.

    Returns:
        The :class:`Market`, in weekly units. Its assets are named ``"1"`` to ``"n"``.

    Raises:
        InputError: if the file cannot be downloaded within a minute, or its numbers are not the published ones. The
            message says where to get the file and where to put it.
    """
    return read_orlib(fetched(name, folder, url))


def fetched(name: str, folder: str | os.PathLike[str] | None = None, url: str | None = None) -> Path:
    """The file of a named market, once it is there and is seen to hold the right numbers."""
    name = one_of(name, "The market", DIGESTS)
    if not isinstance(folder, str | os.PathLike | None):
        raise InputError(f"folder is {folder!r}; give the path of a folder.")
    if not isinstance(url, str | None):
        raise InputError(f"url is {url!r}; give an address as text. For files on this machine, pass folder.")
    try:
        home = folder or os.environ.get("GASRP_ORLIB_DIR") or users_cache() / "orlib"
    except NoCache as error:
        raise InputError(f"Cannot keep {name}.txt, as {error.strerror}. Set GASRP_ORLIB_DIR to a folder.") from None
    path = Path(os.path.expanduser(home), f"{name}.txt")
    address = f"{(url or os.environ.get('GASRP_ORLIB_URL') or ADDRESS).rstrip('/')}/{name}.txt"
    if not os.path.exists(path):
        check_writable(path.parent)
        remedy = f"Get {name}.txt from OR-Library, at {ADDRESS}/{name}.txt, and save it as {path}."
        write_atomically(path, _downloaded(name, address, remedy))
    elif _digest_of(path) != DIGESTS[name]:
        raise InputError(
            f"{path} does not hold the numbers of OR-Library's {name}. Delete it, and it is downloaded again. "
            "To use a changed file, read it by its path."
        )
    return path


def digest(market: Market) -> str:
    """The SHA-256 of the means, deviations and correlations, to the six decimals that OR-Library gives."""
    deviation = np.sqrt(market.covariance.diagonal())
    scale = np.maximum(np.outer(deviation, deviation), np.finfo(float).tiny)
    numbers = np.concatenate([market.mean, deviation, (market.covariance / scale).ravel()])
    return hashlib.sha256(np.rint(1e6 * numbers).astype("<i8").tobytes()).hexdigest()


def _digest_of(path: Path) -> str | None:
    """The digest of a file's market; None for a file that is not in OR-Library's layout at all."""
    try:
        names, mean, covariance = orlib.read_orlib(Source(path, path.name))
        return digest(assembled(names, mean, covariance, []))
    except InputError:
        return None


def _downloaded(name: str, address: str, remedy: str) -> bytes:
    try:
        content = _download_with_deadline(address)
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"Cannot download {address} ({error}). {remedy}") from None
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, f"{name}.txt")
        draft.write_bytes(content)
        if _digest_of(draft) != DIGESTS[name]:
            raise InputError(f"{address} did not give the numbers of OR-Library's {name}, so it is not kept. {remedy}")
    return content


def _download_with_deadline(address: str) -> bytes:
    """The content at an address.

    A socket's timeout bounds only one wait, and not the lookup of the host. So the download runs in a daemon thread,
    which is abandoned at the deadline.
    """
    from urllib.request import urlopen

    deadline, outcome = time.monotonic() + TIMEOUT_SECONDS, Future[bytes]()

    def download() -> None:
        try:
            with urlopen(address, timeout=TIMEOUT_SECONDS) as response:
                content = b""
                while part := response.read1(MOST_BYTES - len(content)):
                    if time.monotonic() > deadline:
                        return
                    content += part
            outcome.set_result(content)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=download, daemon=True).start()
    try:
        return outcome.result(TIMEOUT_SECONDS)
    except TimeoutError:
        raise TimeoutError(f"it did not end within {TIMEOUT_SECONDS:g} s") from None
