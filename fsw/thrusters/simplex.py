"""The linear programme behind thruster allocation, by the simplex method with upper bounds."""

from scheduler import Array, IntArray

TOLERANCE = 1e-9
ARTIFICIAL = -1  # the variable that a row starts with, fixed at zero


def minimise(tableau: Array, upper: Array, x: Array, basis: IntArray) -> None:
    """Minimise c'x with A x = 0 and 0 <= x <= upper, in place. The tableau is A with c below it.

    It starts from x = 0 and stays feasible throughout. Bland's rule (1977) prevents cycling.
    """
    rows = len(basis)
    for column in range(len(x)):
        x[column] = 0.0
    for row in range(rows):
        basis[row] = ARTIFICIAL
    for _ in range(50 * len(x)):
        entering = _entering(tableau, upper, x)
        if entering == len(x):
            return
        sign = 1.0 if tableau[rows, entering] < 0 else -1.0
        step, leaving, stop = upper[entering], rows, 0.0
        for row in range(rows):
            fall, held = sign * tableau[row, entering], basis[row]
            if abs(fall) > TOLERANCE:
                bound = 0.0 if held == ARTIFICIAL or fall > 0 else upper[held]
                room = 0.0 if held == ARTIFICIAL else max(0.0, (x[held] - bound) / fall)
                if room < step or (room == step and leaving < rows and held < basis[leaving]):
                    step, leaving, stop = room, row, bound
        x[entering] += sign * step
        for row in range(rows):
            if basis[row] != ARTIFICIAL:
                x[basis[row]] -= sign * tableau[row, entering] * step
        if leaving < rows:
            if basis[leaving] != ARTIFICIAL:
                x[basis[leaving]] = stop
            basis[leaving] = entering
            _pivot(tableau, leaving, entering)


def _entering(tableau: Array, upper: Array, x: Array) -> int:
    """The first variable whose move lowers the cost, or one past the last."""
    for column in range(len(x)):
        cost = tableau[len(tableau) - 1, column]
        if (cost < -TOLERANCE and x[column] < upper[column]) or (
            cost > TOLERANCE and x[column] > 0
        ):
            return column
    return len(x)


def _pivot(tableau: Array, row: int, column: int) -> None:
    pivot = tableau[row, column]
    for each_column in range(tableau.shape[1]):
        tableau[row, each_column] /= pivot
    for other in range(len(tableau)):
        factor = tableau[other, column]
        if other != row and factor != 0:
            for each_column in range(tableau.shape[1]):
                tableau[other, each_column] -= factor * tableau[row, each_column]
