"""The version that saved files and reports record."""

from importlib.metadata import PackageNotFoundError, version


def package_version() -> str:
    """That of the installed distribution."""
    try:
        return version("ngsvar")
    except PackageNotFoundError:  # A source tree that is not installed.
        return "unknown"
