"""What all eight estimators are: a fit, its projections and its tables, shown in a few words."""

from dataclasses import dataclass
from html import escape
from typing import Any

from sklearn import get_config

from ..._arrays import to_host
from ..._messages import collected_warnings
from ..results.model import Model
from .with_tables import WithTables


@dataclass(eq=False, repr=False)
class Analysis(WithTables):
    """The base of the eight estimators."""

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        text: str = super().__repr__(N_CHAR_MAX)
        return f"{text} <{self._headline()}>" if self._is_solved else text

    def _repr_html_inner(self) -> str:
        if not self.__sklearn_is_fitted__():
            return str(super()._repr_html_inner())
        if not self._is_solved:  # showing chunks must not solve them, which may be slow or fail
            return f"<div><p><code>{escape(repr(self))}</code></p></div>"
        with collected_warnings():
            table = self.summary().to_html(float_format="{:.4g}".format)
        return f"<div><p><code>{escape(repr(self))}</code></p>{table}</div>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        html = (
            {"text/html": self._repr_html_inner()} if get_config()["display"] == "diagram" else {}
        )
        return {"text/plain": repr(self), **html}

    def _headline(self) -> str:
        model = self._model
        share = float(to_host(self.explained_inertia_ratio_).sum())
        text = f"fitted: {share:.1%} of the inertia"
        if not self._sparse:
            return text
        kept = " + ".join(str(count) for count in model.selected().sum(axis=0))
        what = "variables" if self._categorical else "columns"
        return f"{text}, keeps {kept} of {len(model.variable_names)} {what}"

    @property
    def _is_solved(self) -> bool:
        return isinstance(vars(self).get("_fitted"), Model)
