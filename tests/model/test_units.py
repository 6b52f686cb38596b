"""Times and rates with units, holding as a share of a unit's cost, and min and max."""

import pickle

import pytest
from pytest import approx

import echelon
from echelon import InputError, Study, TableOptions, load_study, save_study
from echelon.analytic.cases.catalogue import EXACT_CASES
from echelon.campaign.reuse import result_key
from echelon.simulation.inputs.clock import in_ticks, ticks_per_unit
from echelon.simulation.replicate import Timing

MONTH = 365.25 / 12
STOCKED = {"policy": "base-stock", "order_up_to": 3, "lead_time": 0}
SET = {f"defaults.{field}": value for field, value in STOCKED.items()}


def shop(time_unit="week", **fields):
    return Study({"shop": STOCKED | fields}, time_unit=time_unit).network["shop"]


@pytest.fixture
def load(tmp_path):
    def study(text, overrides=None, name="a.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load_study(tmp_path / name, overrides, table_options=TableOptions(**options))

    return study


@pytest.mark.parametrize(
    ("field", "text", "weeks"),
    [
        ("lead_time", "14 days", 2),
        ("lead_time", "3d", 3 / 7),
        ("lead_time", "3 periods", 3),
        ("lead_time", 3, 3),
        ("review_period", "36 hours", 1.5 / 7),
        ("shelf_life", "1.5 Months", 1.5 * MONTH / 7),
        ("demand_interval", "2 calendar days", 2 / 7),
        ("demand_rate", "3 per day", 21),
        ("holding_cost", "0.5 per month", 3.5 / MONTH),
        ("transit_cost", "$2/unit/yr", 14 / 365.25),
        ("backorder_cost", "1 daily", 7),
    ],
)
def test_a_value_is_converted_to_the_studys_unit(field, text, weeks):
    assert getattr(shop(**{field: text}), field) == approx(weeks, rel=1e-15)


@pytest.mark.parametrize(
    ("written", "days", "variance"),
    [
        ("gamma(14 days, 3 days)", 14, 9),
        ("gamma(14, 3) days", 14, 9),
        ("gamma(mean=2 weeks, sd=72 hours)", 14, 9),
        ("gamma(1,5 weeks; 3 days)", 10.5, 9),
        ({"distribution": "gamma", "mean": "14 days", "sd": "3 days"}, 14, 9),
        ("uniform(0, 12 days)", 6, 12),
        ("weibull(shape=1, scale=14 days)", 14, 196),
        ("empirical(values=[7 days, 3 weeks], weights=[1, 1])", 14, 49),
        ("poisson(14) days", 14, 14),
        ("geometric(4 days)", 4, 12),
        ("negative-binomial(6, 3) days", 6, 9),
    ],
)
def test_a_distribution_is_scaled(written, days, variance):
    assert shop(lead_time=written).lead_time.moments() == approx((days / 7, variance / 49))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"lead_time": "10 working days"}, "working days cannot be converted to weeks"),
        ({"lead_time": "10 business days"}, "10 of them are 14 days"),
        ({"lead_time": "3 m"}, "one with a unit such as"),
        ({"lead_time": "2 per day"}, "one with a unit such as"),
        ({"lead_time": "2-3 days"}, "one with a unit such as"),
        ({"lead_time": "-2 days"}, "at least 0"),
        ({"lead_time": "gamma(14 days, 3)"}, "a unit to each of its times"),
        ({"holding_cost": "2 days"}, "0.5 per month"),
        ({"holding_cost": "2 per pallet per day"}, "0.5 per month"),
        ({"order_cost": "2 per day"}, "must be a number"),
        ({"time_unit": "eon"}, "time_unit: must be"),
        ({"time_unit": None, "lead_time": "2 days", "review_period": "1 week"}, "no time_unit"),
        ({"time_unit": None, "lead_time": "2 days", "demand_rate": 3}, "unit of demand_rate"),
        ({"time_unit": None, "unit_cost": 5, "holding_rate": 0.2}, "time_unit is not known"),
        ({"unit_cost": 5, "holding_rate": 25}, 'write "25%" or 0.25'),
        ({"unit_cost": 5, "holding_rate": 0.2, "holding_cost": 1}, "give only one"),
        ({"holding_rate": 0.2}, "needs a unit_cost"),
        ({"max": 4}, "another name for order_up_to"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(InputError, match=message):
        shop(**fields)


@pytest.mark.parametrize("unit", ["week", "month", "quarter", "year"])
def test_two_reviews_end_exactly_with_a_lead_time_of_twice_their_length(unit):
    fields = {"review_period": "7 days", "lead_time": "2 weeks", "shelf_life": "36 hours"}
    network = Study({"shop": STOCKED | fields | {"demand_interval": 1}}, time_unit=unit).network
    ticks = ticks_per_unit(network, end=1e7)
    review, lead, life = (in_ticks(getattr(network["shop"], field), ticks) for field in fields)
    assert review.is_integer() and lead == 2 * review and 14 * life == 3 * review


def test_the_run_and_the_factors_are_converted_and_the_unit_is_kept(tmp_path):
    own = {"demand_rate": "1 a day", "unit_cost": 73.05, "holding_rate": "25%"}
    study = Study(
        {"shop": STOCKED | own},
        run={"horizon": "70 days", "warmup": "1 week", "replications": 2},
        factors={"L": {"target": "shop.lead_time", "low": "7 days", "high": 3}},
        time_unit="Weeks",
    )
    assert (study.run.horizon, study.run.warmup, study.factors["L"].low) == (10, 1, 1)
    save_study(study, tmp_path / "a.toml")
    assert "holding_rate" in (tmp_path / "a.toml").read_text()
    copies = [load_study(tmp_path / "a.toml"), Study.from_dict(study.to_dict())]
    for copy in (*copies, pickle.loads(pickle.dumps(study))):
        assert copy == study and copy.time_unit == "week"
    assert study.replace(time_unit="day").network["shop"].holding_cost == approx(0.05)
    result = echelon.simulate(study, engine="simpy", jobs=1)
    assert "per week" in result.headline() and result.to_dict()["time_unit"] == "week"
    with pytest.raises(InputError, match="cannot be compared"):
        echelon.compare(study, study.replace(time_unit="day"))


@pytest.mark.parametrize(
    ("header", "cell", "field", "weeks"),
    [
        ("Lead time (days)", "14", "lead_time", 2),
        ("Lead time [wk]", "2", "lead_time", 2),
        ("lead_time_days", "14", "lead_time", 2),
        ("LeadTimeHours", "84", "lead_time", 0.5),
        ("Lead time (days)", "3 weeks", "lead_time", 3),
        ("Lead time\n,days", "14", "lead_time", 2),
        ("Lead time", '"3,5 days"', "lead_time", 0.5),
        ("Shelf life in days", "21", "shelf_life", 3),
        ("Shelf life", "21 days", "shelf_life", 3),
        ("Review period (days)", "7", "review_period", 1),
        ("Review period", "7", "review_period", 7),
        ("Holding cost (per year)", "365.25", "holding_cost", 7),
        ("Annual holding cost", "365.25", "holding_cost", 7),
        ("Holding cost per unit per day", "2", "holding_cost", 14),
        ("Holding cost", "€2 per day", "holding_cost", 14),
        ("Demand rate (units/day)", "2", "demand_rate", 14),
        ("Case pack", "12 pcs", "order_multiple", 12),
    ],
)
def test_a_table_gives_units_in_its_headers_or_cells(load, header, cell, field, weeks):
    study = load(f"name,{header}\nshop,{cell}\n", SET | {"time_unit": "week"})
    assert getattr(study.network["shop"], field) == approx(weeks)


@pytest.mark.parametrize("unit", ["days", "working days", "min"])
def test_with_no_time_unit_a_header_speaks_for_its_table(load, unit):
    text = f"name,Lead time ({unit}),demand rate\nshop,14,2\n"
    location = load(text, SET).network["shop"]
    assert (location.lead_time, location.demand_rate) == (14, 2)


def test_a_header_by_the_year_speaks_for_its_table_with_a_warning(load):
    study = load("name,Lead time,Holding cost (per year)\nshop,0.5,3\n", SET)
    assert (study.network["shop"].lead_time, study.network["shop"].holding_cost) == (0.5, 3)
    assert "are taken in years too" in " ".join(study.warnings())


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("Lead time (days),Holding cost (per year)\nshop,1,1", None, "no time_unit"),
        ("Lead time (business days)\nshop,1", "day", "row 2.*working days cannot"),
        ("Lead time (days/weeks)\nshop,1", "day", "not clear"),
        ("Lead time,UoM\nshop,1,weeks", "day", "holds units of time"),
        ("Reorder point (days)\nshop,1", "day", "neither a time nor a rate"),
        ("Demand per day\nshop,1", "day", "demand_rate=Demand per day"),
        ("Lead time,\n,Min,Max\nshop,1,2", "day", "Lead time Min"),
    ],
)
def test_refusals_of_tables(load, text, unit, message):
    with pytest.raises(InputError, match=message):
        load(f"name,{text}\n", SET | {"time_unit": unit})


@pytest.mark.parametrize(("mean", "weeks"), [(21, 3), ("4 weeks", 4)])
def test_a_parameter_that_is_set_keeps_its_distributions_unit(load, mean, weeks):
    changes = SET | {"time_unit": "week", "shop.lead_time.mean": mean}
    study = load('name,Lead time (days)\nshop,"gamma(14, 7)"\n', changes)
    assert study.network["shop"].lead_time.moments() == approx((weeks, 1))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("holding_rate", "0.25"),
        ("Carrying rate", "25%"),
        ("Holding %", "25"),
        ("Holding cost (% p.a.)", "25"),
        ("Holding cost %", "0.25"),
        ("Holding cost", "25%"),
        ("Holding rate (% per quarter)", "6.25"),
    ],
)
def test_a_quarter_of_73_a_year_is_5_cents_a_day(load, header, cell):
    study = load(f"name,Standard cost,{header}\nshop,73.05,{cell}\n", SET | {"time_unit": "day"})
    location = study.network["shop"]
    assert (location.unit_cost, location.holding_cost) == approx((73.05, 0.05))


def test_the_more_specific_of_a_holding_cost_and_a_rate_wins(load):
    text = "name,unit cost,holding cost,holding rate\na,12,,\nb,12,7,\nc,12,,50%\n"

    def costs(changes):
        network = load(text, SET | {"time_unit": "month"} | changes).network
        return [network[name].holding_cost for name in network]

    assert costs({"defaults.holding_rate": 0.25}) == [0.25, 7, 0.5]
    assert costs({"defaults.holding_cost": 3}) == [3, 7, 0.5]
    assert costs({"b.holding_rate": 1, "c.holding_cost": 2}) == [0, 1, 2]


def test_a_unit_cost_changes_no_stored_result_and_stops_no_model():
    own = STOCKED | {"demand_rate": 1, "lead_time": 1}
    plain, priced = (Study({"shop": each}).network for each in (own, own | {"unit_cost": 4}))
    timing = Timing(10, 0, 1, "full", "fast")
    assert result_key(plain, timing) == result_key(priced, timing)
    assert any(case.describes(priced, "shop") for case in EXACT_CASES.values())
    with pytest.raises(InputError, match="vary holding_cost"):
        Study(priced, factors={"c": {"target": "shop.unit_cost", "low": 1, "high": 2}})


def test_min_and_max_are_s_and_s(load):
    text = "name,lead time,Min,Max,Min order\na,1,2,9,3\nb,1,4,8,\n"
    network = load(text, {"b.min": 5, "*.order_up_to": 10}).network
    assert [
        (each.policy, each.reorder_point, each.order_up_to) for each in network.locations.values()
    ] == [
        ("sS", 2, 10),
        ("sS", 5, 10),
    ]
    assert network["a"].min_order == 3
    toml = "[defaults]\nmin = 1\nmax = 6\n[locations.a]\nlead_time = 1\nmax = 7\n"
    assert load(toml, name="a.toml").network["a"].rule == (1, 6, False)
    assert load(toml, {"a.policy": "base-stock"}, name="a.toml").network["a"].rule == (6, 1, False)
