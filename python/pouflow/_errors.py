class InputError(ValueError):
    """The request is wrong; the message names the cause."""


class RunError(RuntimeError):
    """A valid run could not go on. It still holds its last good state."""


class Interrupted(RunError):
    """A run has saved and stopped before its `wall_clock_limit`."""


class SimulationWarning(UserWarning):
    """A result may be less good than it looks."""


class FitWarning(UserWarning):
    """The data do not determine what was asked, or the fit has not converged."""
