"""Keep the passwords and keys among a solver's options out of all that rsp prints or stores."""

import re
from collections.abc import Mapping

HIDDEN = "***"

_SECRET_NAME = re.compile(
    "secret|passw|accessid|token$|apikey|licen[cs]e_?(id|key)|credential|proxy", re.IGNORECASE
)


def is_secret(option: str) -> bool:
    return bool(_SECRET_NAME.search(option))


def without_secrets(text: str, options: Mapping[str, object]) -> str:
    secrets = [str(value) for name, value in options.items() if is_secret(name)]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    return text
