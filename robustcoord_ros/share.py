"""Where the shipped scenarios and message definitions are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# An installed package carries its own copy; a checkout has them beside the package.
SHARE = _PACKAGE / "share" if (_PACKAGE / "share" / "msg").is_dir() else _PACKAGE.parent
CONFIG = SHARE / "config"
MESSAGES = SHARE / "msg"
