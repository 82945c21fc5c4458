"""A predictor as plain data and arrays. Nothing is pickled, so loading runs no code."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from backbones.errors import InputError
from hybrid.calibration import Calibration
from hybrid.predictor import HeadMember, Member, NetworkMember, Predictor, Scaling
from hybrid.scorers import Estimated, Linear, Radial, Scorer

Arrays = dict[str, np.ndarray]
_ARRAY_SCORERS: dict[str, type[Linear | Radial]] = {"linear": Linear, "radial": Radial}
# Beyond what skops trusts by itself, these are what the built-in heads are made of.
_TRUSTED = {
    "sklearn.tree._tree.Tree",
    "xgboost.core.Booster",
    "xgboost.sklearn.XGBClassifier",
    "xgboost.sklearn.XGBRegressor",
}


def dump(predictor: Predictor) -> tuple[dict[str, Any], Arrays]:
    members, arrays = [], Arrays()
    for number, member in enumerate(predictor.members):
        described, own = _dump_member(member)
        members.append(described)
        arrays |= nested(str(number), own)
    calibration = {"slope": predictor.calibration.slope, "bias": predictor.calibration.bias.tolist()}
    return {"members": members, "calibration": calibration, "calibrated": predictor.calibrated}, arrays


def load(
    document: Mapping[str, Any], arrays: Arrays, restore_network: Callable[[str, Arrays], Any], trust: bool
) -> Predictor:
    members: list[Member] = []
    for number, member in enumerate(document["members"]):
        own, views = under(str(number), arrays), tuple(member["views"])
        if member["kind"] == "network":
            members.append(NetworkMember(views, restore_network(views[0], own)))
        else:
            scorers = tuple(
                _load_scorer(kind, under(str(n), own), trust) for n, kind in enumerate(member["scorers"])
            )
            members.append(HeadMember(views, Scaling(own["mean"], own["factor"]), scorers, member["pooled"]))
    calibration = Calibration(document["calibration"]["slope"], np.array(document["calibration"]["bias"]))
    return Predictor(tuple(members), calibration, document["calibrated"])


def nested(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    return {
        name.removeprefix(f"{prefix}/"): array
        for name, array in arrays.items()
        if name.startswith(f"{prefix}/")
    }


def _dump_member(member: Member) -> tuple[dict[str, Any], Arrays]:
    if isinstance(member, NetworkMember):
        return {"kind": "network", "views": member.views}, member.network.state()
    kinds, arrays = [], {"mean": member.scaling.mean, "factor": member.scaling.factor}
    for number, scorer in enumerate(member.scorers):
        kind, own = _dump_scorer(scorer)
        kinds.append(kind)
        arrays |= nested(str(number), own)
    return {"kind": "head", "views": member.views, "pooled": member.pooled, "scorers": kinds}, arrays


def _dump_scorer(scorer: Scorer) -> tuple[str, Arrays]:
    if not isinstance(scorer, Estimated):
        return type(scorer).__name__.lower(), {
            field.name: getattr(scorer, field.name) for field in fields(scorer)
        }
    import skops.io

    try:
        return "skops", {"archive": np.frombuffer(skops.io.dumps(scorer.estimator), np.uint8)}
    except Exception as error:
        raise InputError(
            f"The head {type(scorer.estimator).__name__} cannot be saved ({error}). "
            "Keep its fitted state in arrays and scikit-learn estimators."
        ) from error


def _load_scorer(kind: str, arrays: Arrays, trust: bool) -> Scorer:
    if kind != "skops":
        return _ARRAY_SCORERS[kind](**arrays)
    import skops.io

    archive = arrays["archive"].tobytes()
    unknown = skops.io.get_untrusted_types(data=archive)
    if not trust and (foreign := sorted(set(unknown) - _TRUSTED)):
        raise InputError(
            f"This model's head would run the code of {', '.join(foreign)}. "
            "If you trust its author, add --trust-code."
        )
    return Estimated(skops.io.loads(archive, trusted=unknown))
