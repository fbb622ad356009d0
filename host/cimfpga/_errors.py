"""What cimfpga raises. The command line prints any `CimError` as one message."""


class CimError(Exception):
    """The base of every error that names its cause."""


class InputError(CimError, ValueError):
    """Data, a file or an argument cannot be used."""


class BackendError(CimError, RuntimeError):
    """A backend or a tool is missing, or cannot do the job."""


class LinkError(BackendError):
    """A board cannot be reached, or stopped answering."""


class CimWarning(UserWarning):
    """A result was computed, but may not mean what was hoped."""
