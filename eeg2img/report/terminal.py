from typing import Any


def summary_text(metrics: dict[str, Any]) -> str:
    return str(metrics["person"])


def explanation_text(found: dict[str, Any]) -> str:
    return str(found)
