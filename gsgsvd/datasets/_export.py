"""An invented staff survey, as untidy as an online form saves it."""

from typing import Any

import numpy as np
import pandas as pd

from .._docs import documented
from .._messages import check_count
from .._solver.options import make_generator

_STEM = "How far do you agree with these statements about your work?"
_SCALE = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])
_CUTS = (-1.2, -0.45, 0.25, 1.1)
_STATEMENTS = {  # and each one's correlation with the two traits
    "My manager listens": (0.82, 0),
    "My pay is fair": (0, 0.8),
    "The office is quiet": (0, 0),
    "I get useful feedback": (0.8, 0),
    "My commute is short": (0, 0),
    "The benefits suit me": (0, 0.76),
    "I feel trusted": (0.78, 0),
    "The canteen is good": (0, 0),
    "Raises are explained": (0, 0.74),
    "My laptop is fast": (0, 0),
    "I am helped to grow": (0.76, 0),
    "Meetings start on time": (0, 0),
}
_DEPARTMENTS = {
    "Finance": 0.0,
    "Research": 0.6,
    "Sales": 0.0,
    "Support": -0.6,
}  # on the first trait
_TOOLS = np.array(["Chat", "Email", "Phone", "Video"])
_BREAK_OFF = 0.04


@documented
def make_export(n_rows: int = 600, *, random_state: Any = 0) -> pd.DataFrame:
    """Simulate the file that an online form saves of a staff survey.

    Of twelve statements, four measure how people are managed, which differs by department, and
    three what they think of their pay, which rises with age. The others are noise, as is a list
    of ticks. Around them are a time stamp, an address and free text; one in 25 broke off early.

    Parameters
    ----------
    n_rows : int
        The number of respondents.

    Returns
    -------
    pandas.DataFrame
        The cells as the tool writes them. Save it with `to_csv(path, index=False)`.

    Examples
    --------
    >>> import gsgsvd
    >>> export = gsgsvd.datasets.make_export()
    >>> export.shape, export.columns[:4].tolist()
    ((600, 18), ['Timestamp', 'Email Address', 'Department', 'Age'])
    """
    size, generator = check_count("n_rows", n_rows), make_generator(random_state)
    departments, ages = generator.choice(list(_DEPARTMENTS), size), generator.integers(21, 65, size)
    shifts = np.column_stack([[_DEPARTMENTS[name] for name in departments], (ages - 42.5) / 30])
    traits = shifts + 0.9 * generator.standard_normal((size, 2))
    loadings = np.array(list(_STATEMENTS.values()))
    noise = generator.standard_normal((size, len(loadings))) * np.sqrt(
        1 - (loadings**2).sum(axis=1)
    )
    answers = _SCALE[np.searchsorted(_CUTS, traits @ loadings.T + noise)]
    seconds = np.sort(generator.integers(14 * 24 * 3600, size=size))
    times = pd.Timestamp("2025-05-05 08:00") + pd.to_timedelta(seconds, unit="s")
    head = {
        "Timestamp": times.strftime("%m/%d/%Y %H:%M:%S"),
        "Email Address": [f"staff{number}@example.org" for number in generator.permutation(size)],
        "Department": departments,
        "Age": ages,
    }
    body = pd.DataFrame(answers, columns=[f"{_STEM} [{text}]" for text in _STATEMENTS])
    ticks = generator.random((size, _TOOLS.size)) < 0.55
    body["Which tools do you use?"] = [", ".join(_TOOLS[row]) or None for row in ticks]
    body["Any comments?"] = [
        f"I have been here for {months} months, and I would like {days} more days at home."
        if generator.random() < 0.15
        else None
        for months, days in generator.integers(2, (300, 30), (size, 2))
    ]
    stops = np.where(generator.random(size) < _BREAK_OFF, generator.integers(1, 6, size), np.inf)
    return pd.concat(
        [pd.DataFrame(head), body.mask(np.arange(body.shape[1]) >= stops[:, None])], axis=1
    )
