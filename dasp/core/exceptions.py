"""The errors that dasp raises on purpose."""


class InputError(ValueError):
    """What was asked cannot be done. The message is one line that names the cause; commands exit 2."""


class VerificationError(RuntimeError):
    """The kernel and the bulk relaxation disagree; commands exit 1."""


class WrapWarning(UserWarning):
    """A lattice is too narrow for its avalanches, so their sizes are not those of a wide pile."""


class RuleError(InputError):
    """A user's own code has failed. A job saves what was finished, and then raises this on every rank."""
