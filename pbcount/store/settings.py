"""Makes the settings of stored results comparable across versions of pbcount."""

import json

from pbcount.run.options import Options


def comparable_settings(stored: str) -> str:
    """The stored settings as this version would write them, with defaults for missing options."""
    settings = json.loads(stored)
    if "command" not in settings:
        settings = {**Options().settings(), **settings}
    return json.dumps(settings, sort_keys=True)
