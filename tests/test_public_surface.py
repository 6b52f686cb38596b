"""What users' programs rely on may grow, but never shrink or change order.

After adding to it, record the additions with `python -m tests.test_public_surface`.
"""

import inspect
import json
from pathlib import Path

import pytest
import typer

import echelon
from echelon.cli import app
from tests.support import EXPERIMENTS, small_study

PINNED = Path(__file__).with_name("public_surface.json")


def names():
    found = {}
    for module in (echelon, echelon.analytic):
        for name in set(module.__all__) - {"analytic"}:
            value, place = getattr(module, name), f"{module.__name__}.{name}"
            if hasattr(value, "model_fields"):
                found[place] = sorted(value.model_fields)
            elif inspect.isfunction(value) or name in ("Network", "Study"):
                parameters = inspect.signature(value).parameters.values()
                found[place] = [
                    p.name if p.kind is p.KEYWORD_ONLY else f"{i}:{p.name}"
                    for i, p in enumerate(parameters)
                ]
            else:
                own = [
                    vars(base)
                    for base in inspect.getmro(value)
                    if base.__module__.startswith("echelon")
                ]
                members = {key for each in own for key in (*each, *each.get("__annotations__", ()))}
                found[place] = sorted(key for key in members if not key.startswith("_"))
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        f"command {n}": sorted(o for p in c.params for o in p.opts if o.startswith("--"))
        for n, c in commands.items()
    }


def keys(value, prefix=""):
    if isinstance(value, list):
        return keys(value[0], prefix) if value else []
    if not isinstance(value, dict):
        return []
    by_users_names = prefix.endswith(
        ("coefficients.", "standard_errors.", "p_values.", "vif.", "ranking.", "aliases.")
    )
    return (
        []
        if by_users_names
        else [x for k, v in value.items() for x in (prefix + k, *keys(v, f"{prefix}{k}."))]
    )


def json_keys():
    study, planning = small_study(optimize={"budget": 100}), EXPERIMENTS / "planning"
    run = echelon.run_study(study)
    plan = echelon.plan(planning / "network.csv", planning / "short-sales.csv", budget=20, jobs=1)
    results = {
        "run": run,
        "check": echelon.check(study),
        "simulate": echelon.simulate(study),
        "compare": echelon.compare(study, study),
        "fit auto": echelon.fit_surrogate(run.campaign, model="auto", fresh_points=5),
        "validate": echelon.validate(study),
        "plan": plan,
        "solve": echelon.analytic.solve("erlang-loss", demand_rate=1, lead_time=1, holding_cost=1),
    }
    tables = {
        "runs.csv": run.campaign.to_frame(),
        "policies.csv": plan.to_frame(),
        "backtest.csv": plan.backtest_frame(),
    }
    found = {f"json {name}": keys(result.to_dict()) for name, result in results.items()}
    return found | {name: list(frame.columns) for name, frame in tables.items()}


@pytest.mark.parametrize("part", [names, flags, json_keys])
def test_nothing_public_is_lost_and_nothing_new_goes_unrecorded(part):
    pinned, present = json.loads(PINNED.read_text())[part.__name__], part()
    lost = {
        place: gone
        for place, items in pinned.items()
        if (gone := set(items) - set(present.get(place, ())))
    }
    assert not lost and not pinned.keys() - present.keys()
    if part is not json_keys:  # which optional keys a result has may depend on its numbers
        assert present == pinned


if __name__ == "__main__":
    parts = [
        f'"{part.__name__}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(part().items()))
        + "\n}"
        for part in (names, flags, json_keys)
    ]
    PINNED.write_text("{\n" + ",\n".join(parts) + "\n}\n")
