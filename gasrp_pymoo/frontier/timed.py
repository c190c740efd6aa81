"""How compiled loops see the clock."""

from gasrp_pymoo._jit import kernel
from gasrp_pymoo._jit.calling_python import asked_in_python
from gasrp_pymoo.clock import out_of_time

WORK_PER_LOOK = 20_000
"""Steps times the square of their variables between two looks at the clock, each of which calls Python."""

_ask = asked_in_python(out_of_time)


@kernel
def time_is_up(steps: int, variables: int) -> bool:
    """Whether a loop should end after this many steps, each of which works on a program with this many variables."""
    return steps % (1 + WORK_PER_LOOK // (1 + variables * variables)) == 0 and steps > 0 and _ask()
