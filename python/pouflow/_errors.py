"""The exceptions and warnings of pouflow. The C++ module imports this by name."""


class InputError(ValueError):
    """An argument, a case or a file is invalid. The message names the cause."""


class RunError(RuntimeError):
    """A valid run could not go on. The simulation still holds its last good state."""


class Interrupted(RunError):
    """A run has saved a checkpoint and stopped, to keep within its `wall_clock_limit`."""


class SimulationWarning(UserWarning):
    """A simulation's result may be inaccurate, or a case of a sweep has failed."""


class FitWarning(UserWarning):
    """The data do not determine the parameters, or the fit is doubtful for another reason."""
