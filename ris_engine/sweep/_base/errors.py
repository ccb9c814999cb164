"""The errors that reach users as one message and an exit status."""

import difflib
import errno
from collections.abc import Iterable

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# The path itself will not do, so running the same command again cannot help.
_BAD_PATH = (
    *(errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT, errno.EEXIST),
    *(errno.ENOTDIR, errno.EISDIR, errno.ELOOP, errno.ENAMETOOLONG),
)


class SweepError(Exception):
    """Work failed. The message names the cause."""


class UsageError(SweepError):
    """A bad config or command; nothing was computed."""


class DatasetError(UsageError):
    """A dataset cannot be read or exported. The message names the path and the cause."""


class OwnCodeError(Exception):
    """A user's function failed. The message names their line."""


class BadKey(ValueError):
    """A fault in a config at ``key``, which is relative to the place being checked."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key

    def under(self, parent: str) -> "BadKey":
        """The same fault, seen from further up."""
        dot = "." if parent and self.key and not self.key.startswith("[") else ""
        return BadKey(f"{parent}{dot}{self.key}", str(self))

    def in_file(self, name: str) -> UsageError:
        """The message that the user sees."""
        return UsageError(": ".join(part for part in (name, self.key, str(self)) if part))


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them all."""
    choices = list(choices)
    if near := difflib.get_close_matches(word.lower(), choices, n=1):
        return f'Did you mean "{near[0]}"?'
    return f"Choose from: {', '.join(choices)}."


def explain(error: Exception) -> str:
    """One message for an error that is no fault of the program."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    advice = " Make room, and run the same command again." if error.errno in _FULL else ""
    return ": ".join(map(str, filter(None, (error.filename, error.strerror)))) + f".{advice}"


def exit_status(error: Exception) -> int:
    """2 for a bad config, command or path, and 1 for work that failed, as on a full disk."""
    bad_path = isinstance(error, OSError) and error.errno in _BAD_PATH
    return 2 if bad_path or isinstance(error, UsageError) else 1
