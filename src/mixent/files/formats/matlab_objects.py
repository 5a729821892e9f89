"""MATLAB's objects, which only MATLAB can read, and the lines that export them."""

from mixent.files.values import Unusable, Variable

_MIXTURE = (
    "s = struct('weights', {0}.ComponentProportion, 'means', {0}.mu, 'covariances', {0}.Sigma); "
    "save('mixture.mat', '-struct', 's')"
)
_EXPORTS = {
    "gmdistribution": _MIXTURE,
    "table": "writetable({0}, 'table.csv')",
    "timetable": "writetimetable({0}, 'table.csv')",
}
_ANY_OBJECT = "s = struct({0}); save('fields.mat', '-struct', 's')"
_NOT_DATA = ("char", "string", "function_handle", "datetime")


def matlab_object(class_name: str) -> Unusable:
    if class_name in _NOT_DATA:
        return Unusable("text" if class_name in ("char", "string") else f"a MATLAB {class_name}")
    return Unusable(f"a MATLAB {class_name} object", export=_EXPORTS.get(class_name, _ANY_OBJECT))


def export_advice(variables: dict[str, Variable]) -> str | None:
    """What to do about the first object among `variables`, if there is one."""
    for name, variable in variables.items():
        if isinstance(variable, Unusable) and variable.export:
            return (
                f"{name!r} is {variable.kind}, which only MATLAB can read. "
                f"Export it there with: {variable.export.format(name)}"
            )
    return None
