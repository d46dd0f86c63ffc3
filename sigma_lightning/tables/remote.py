"""Files behind a URL, fetched through fsspec into a cache."""

import os
import re
import uuid
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from sigma_lightning.errors import SigmaError
from sigma_lightning.files import atomic, digest
from sigma_lightning.progress import say
from sigma_lightning.tables.readers.refusals import brief_reason

CACHE_VARIABLE = "SIGMA_LIGHTNING_CACHE"
_STAMPS = "etag", "last-modified", "lastmodified", "mtime", "updated"  # as the file systems call them


def cache_folder() -> Path:
    import pooch  # only now, since it is slow to import

    return Path(os.environ.get(CACHE_VARIABLE) or pooch.os_cache("sigma-lightning")).expanduser().absolute()


def is_url(text: str) -> bool:
    return bool(re.match(r"[a-zA-Z][\w+]+://", text))


def fetched(url: str) -> dict[str, Path]:
    """Fetch a URL's files into the cache, and return each copy by its path on the server.

    A * in the URL stands for several files. A copy serves again for as long as the server shows no change.
    """
    import fsspec  # only now, since it is slow to import

    shown = re.sub(r"(?<=//)[^/]*@|\?.*", "", url)  # without a password or a token
    try:
        system, place = fsspec.url_to_fs(url, skip_instance_cache=True)
        found = {}
        for name in sorted(system.glob(place)) if "*" in shown else [place]:
            if (info := system.info(name))["type"] != "file":
                raise IsADirectoryError("it is a folder, so add a pattern such as /**/*.parquet")
            stamps = [str(value) for key, value in info.items() if key.lower() in _STAMPS] or uuid.uuid4().hex
            *folders, last = [
                part for part in PurePosixPath(urlsplit(name).path.replace("%3D", "=")).parts if part != "/"
            ] or ["data"]
            target = Path(
                cache_folder(), digest([shown, name, info["size"], stamps]), *(x for x in folders if "=" in x), last
            )
            if not target.exists():
                say(f"Downloading {last} to {target}.")
                with atomic(target) as partial:
                    system.get_file(name, str(partial))
            found[urlsplit(name).path] = target
    except Exception as error:  # each file system has its own
        cause = re.sub(
            r"\S+://\S+", shown, brief_reason(error.__cause__ if isinstance(error.__cause__, Exception) else error)
        )
        raise SigmaError(f"Cannot fetch {shown}: {cause}. Check the address, or download the file yourself.") from error
    if not found:
        raise SigmaError(f"No file matches {shown}. Check the address.")
    return found
