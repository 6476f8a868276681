"""The settings that a stored result belongs to, in a form that compares across releases."""

import json

from pbcount.run.options import Options


def comparable_settings(stored: str) -> str:
    """Stored settings as this version would write them. An option added since has its default."""
    settings = json.loads(stored)
    if "command" not in settings:
        settings = {**Options().settings(), **settings}
    return json.dumps(settings, sort_keys=True)
