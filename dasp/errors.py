"""The errors that dasp raises on purpose."""


class InputError(ValueError):
    """What was asked cannot be done. The message is one line that names the cause; commands exit 2."""


class VerificationError(RuntimeError):
    """The kernel and the bulk relaxation disagree; commands exit 1."""
