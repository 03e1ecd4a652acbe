"""The Jinja settings that every page shares."""

from jinja2 import Environment, PackageLoader, StrictUndefined


def page_environment(package: str, *, trim: bool = True) -> Environment:
    """For the folder `templates` of a package. Users' text is escaped, and a misspelt name is an error."""
    environment = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=trim,
        lstrip_blocks=trim,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
