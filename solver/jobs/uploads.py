"""Uploaded files, under their hashes, so that a page sends each one once."""

import threading
from collections import OrderedDict

from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.cache_folder import upload_key, upload_name

_BYTES_IN_MEMORY = 32 * 10**6
_FILES_IN_MEMORY = 256


class Uploads:
    """Stores uploads in the cache. The latest are kept in memory too, as the cache may be out of order."""

    def __init__(self, cache: ResultCache) -> None:
        self._cache = cache
        self._latest: OrderedDict[str, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def put(self, content: bytes) -> str:
        name = upload_name(content)
        with self._lock:
            self._latest[name] = content
            self._latest.move_to_end(name)
            while len(self._latest) > 1 and self._is_crowded():
                self._latest.popitem(last=False)
        self._cache.put(upload_key(name), content)
        return name

    def get(self, name: str) -> bytes | None:
        content: object = self._latest.get(name)
        content = self._cache.get(upload_key(name)) if content is None else content
        return content if isinstance(content, bytes) else None

    def _is_crowded(self) -> bool:
        return len(self._latest) > _FILES_IN_MEMORY or sum(map(len, self._latest.values())) > _BYTES_IN_MEMORY
