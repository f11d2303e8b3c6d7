"""The public data files: pinned to a commit, checked by hash, and downloaded once."""

import hashlib
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import DataError, suggestion
from ..paths import cache_root

HOST = "https://raw.githubusercontent.com"
TIMEOUT = 5.0
#: Seconds for which a host that did not answer is left alone, so that many files wait only once.
PAUSE = 60.0
_silent_until: dict[str, float] = {}


class DataUnavailable(DataError):
    """A public data file is not on this computer and cannot be downloaded."""


class Pinned(NamedTuple):
    path: str
    credit: str
    sha256: str


_BARMAN = "MadhabBarman/Epidemic-Control-Model/dcfc575e6b616a04b6160e897900ecf95f69a673/data"
_STATES = (
    "AdityaGaikwad01/Covid19-in-india-Analysis-Project/82121c9bd561449522870d4016ca2aaf8dae0922"
)
_COVID19INDIA = "covid19india.org (CC BY 4.0)"
_WORKBOOKS = {
    "home": "29759803b2f3749a225f96afcff2dca29fcacb5ef5b04290ad6c45550018eea3",
    "work": "1c9c23c198bb995e7d561cb72ab5cb0be13b623ec8313647459c7b8ebb308e53",
    "school": "6a0e5f75f0057f4b6f2a8abc8413e4bc78f0ed81a677b7b5f93a5d2859ff2ad1",
    "other_locations": "77141890f110b43ba0762c67e75e30649f106b78cf4bf92d7041b20cc94565c6",
}
FILES = {
    "case_time_series.csv": Pinned(
        "Premi04/COVID-19-Vaccination-Data-Analysis-and-Visualization/"
        "61c277a78e33cab803604837f1b7fd41d49beb68/case_time_series1.csv",
        _COVID19INDIA,
        "05045eae8bc382bafc359f9e56ac60a648613ea8db934b5fa037014cf34fd169",
    ),
    "states.csv": Pinned(
        f"{_STATES}/states.csv",
        _COVID19INDIA,
        "36ef1320a2e427c0037deaae22a03e395b8b3bdaeb88407441aa1f46cf4ccf2b",
    ),
    "statewise_tested_numbers_data.csv": Pinned(
        f"{_STATES}/statewise_tested_numbers_data.csv",
        _COVID19INDIA,
        "e7992f0652c8791843be12b9432003b85d629a72cc840ca41f838f075d0e9786",
    ),
    "countries-aggregated.csv": Pinned(
        "datasets/covid-19/f28ab8f02b682909aa61a9b379583daa424d44ac/data/countries-aggregated.csv",
        "Johns Hopkins University CSSE, through datasets/covid-19 (PDDL)",
        "c7613bba3c6a04074419e62bd0f7d4248fa650759d80f5add1d50269c2bf91b5",
    ),
    "India-2019.csv": Pinned(
        f"{_BARMAN}/age_structures/India-2019.csv",
        "populationpyramid.net",
        "47b3fa4332f6480ec88052044b1bba852debd32e82681ed96a3320c1ce8bf825",
    ),
} | {
    f"MUestimates_{setting}_1.xlsx": Pinned(
        f"{_BARMAN}/contact_matrices_152_countries/MUestimates_{setting}_1.xlsx",
        "Prem, Cook and Jit (2017), doi:10.1371/journal.pcbi.1005697",
        sha256,
    )
    for setting, sha256 in _WORKBOOKS.items()
}


def fetch(name: str) -> Path:
    """The path of a pinned file: in ``LOCKDOWNLAB_DATA``, in the cache, or newly downloaded.

    Raises `DataUnavailable` if it cannot be had, and a plain `DataError` if what is there is not
    the pinned file. ``LOCKDOWNLAB_OFFLINE=1`` forbids downloads.
    """
    if name not in FILES:
        known = suggestion(name, FILES) or f" There are {', '.join(FILES)}."
        raise DataError(f"{name!r} is not a pinned file.{known}")
    own, cached = in_data_folder(name), cache_root() / "data" / name
    if own:
        return _verified(own)
    with suppress(DataError):
        return _verified(cached)
    try:
        _download(name, cached.parent)
    except DataUnavailable:
        if not os.path.exists(cached):
            raise
    return _verified(cached)


def available_data(names: Iterable[str] = FILES, download: bool = True) -> dict[str, str]:
    """The SHA-256 of each pinned file that can be had, by name. A damaged file is an error."""
    found = {}
    for name in [names] if isinstance(names, str) else names:
        if download or in_data_folder(name) or os.path.exists(cache_root() / "data" / name):
            with suppress(DataUnavailable):
                fetch(name)
                found[name] = FILES[name].sha256
    return found


def in_data_folder(name: str) -> Path | None:
    """The file of this name in the folder that ``LOCKDOWNLAB_DATA`` names, if there is one."""
    folder = os.environ.get("LOCKDOWNLAB_DATA")
    path = Path(folder or "", name).expanduser()
    return path if folder and os.path.exists(path) else None


def _verified(path: Path) -> Path:
    try:
        with path.open("rb") as file:
            found = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}.") from None
    if found != FILES[path.name].sha256:
        raise DataError(
            f"{path} is damaged or is another edition: its SHA-256 hash is {found}, not "
            f"{FILES[path.name].sha256}. Move it away, so that the pinned file is downloaded; "
            "or pass its path to read_cases to use it as it is."
        )
    return path


def _download(name: str, folder: Path) -> None:
    url = f"{HOST}/{FILES[name].path}"
    if os.environ.get("LOCKDOWNLAB_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        cause = "LOCKDOWNLAB_OFFLINE forbids downloads. Unset it"
    elif time.monotonic() < _silent_until.get(HOST, 0):
        cause = "the server did not answer just now. Try again online in a minute"
    else:
        import pooch
        import requests

        log = pooch.get_logger()
        was_disabled, log.disabled = log.disabled, True
        try:
            downloader = pooch.HTTPDownloader(timeout=TIMEOUT)
            pooch.retrieve(url, FILES[name].sha256, name, folder, downloader=downloader)
            return
        except requests.RequestException as error:
            if isinstance(error, requests.ConnectionError | requests.Timeout):
                _silent_until[HOST] = time.monotonic() + PAUSE
            status = getattr(error.response, "status_code", type(error).__name__)
            cause = f"the download failed ({status}). Try again online in a minute"
        except OSError as error:
            cause = f"{folder} cannot be written ({error.strerror}). Set LOCKDOWNLAB_CACHE"
        except ValueError as error:
            raise DataError(
                f"{url} sent a file with the wrong SHA-256 hash, which was not kept. Try another "
                "network, or set LOCKDOWNLAB_OFFLINE=1 to go without it."
            ) from error
        finally:
            log.disabled = was_disabled
    raise DataUnavailable(
        f"{name} is not on this computer, and {cause}, or save {url} as {name} in a folder and "
        "set LOCKDOWNLAB_DATA to that folder."
    )
