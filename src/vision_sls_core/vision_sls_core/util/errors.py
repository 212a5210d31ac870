"""The errors that a user is meant to read. Anything else that is raised is a bug."""

import contextlib
from collections.abc import Iterator


class VisionSlsError(Exception):
    """Base of every error that VISION-SLS raises on purpose."""

    exit_status = 1


class InputError(VisionSlsError):
    """A file, an argument or a message cannot be used."""

    exit_status = 2


class NoSafePlanError(VisionSlsError):
    """No plan with a valid certificate was found."""


class CertificateError(VisionSlsError):
    """A plan does not keep its promises."""


@contextlib.contextmanager
def reading(source: object) -> Iterator[None]:
    """Put the name of the file in front of any complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
