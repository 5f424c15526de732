"""What each service is asked, and what becomes of its replies."""

import json
from functools import partial

import pandas as pd
import pytest

import backtest
from tests import services
from tests.files import acknowledgement, document, period, price_series
from tests.services import value
from tests.support import ROOT, Plan, flat_market, table, times


def assert_holds(frame, column, moments, factor=1):
    """The column has just these intervals, each with the value of its time."""
    values = frame[column].dropna()
    assert values.index.tolist() == moments.tolist()
    assert values.tolist() == pytest.approx((factor * value(moments)).tolist())


@pytest.mark.parametrize("limits", [{}, {"longest_days": 9}, {"cut_days": 10}])
def test_a_year_comes_whole_from_a_service_that_allows_less(fetch, said, limits):
    frame = fetch("entsoe", "AT", "2023-01", "2023-12", "price", partial(services.entsoe, **limits))
    assert (len(frame), said) == (8760, [])
    assert_holds(frame, "price [EUR/MWh]", times("2023-01-01", "2024-01-01"))


def test_a_zipped_reply_gives_the_same_table(fetch):
    days = "entsoe", "AT", "2024-10-26", "2024-10-27"
    bare, packed = (
        fetch(*days, answer=partial(services.entsoe, pack=pack), refresh=True) for pack in (False, True)
    )
    pd.testing.assert_frame_equal(bare, packed)
    hours = times("2024-10-26", "2024-10-28")
    for column in (
        "surplus_price [EUR/MWh]",
        "shortfall_price [EUR/MWh]",
        "solar [MW]",
        "solar_forecast [MW]",
    ):
        assert_holds(bare, column, hours)
    assert_holds(bare, "wind [MW]", hours, factor=2)


def test_days_are_those_of_the_zone(fetch):
    assert fetch("entsoe", "fi", "2024-06-03", "2024-06-03", "price").index[0] == pd.Timestamp(
        "2024-06-02 21:00Z"
    )


@pytest.mark.parametrize(
    ("service", "zone", "reply"),
    [
        ("entsoe", "AT", (200, acknowledgement("No matching data found for Data item"))),
        ("entsoe", "AT", (400, acknowledgement("No matching data found for Data item"))),
        ("energy-charts", "AT", (404, "no content available")),
        ("energy-charts", "AT", (200, '{"unix_seconds": [], "price": []}')),
        ("energinet", "DK1", (200, '{"total": 0, "records": []}')),
        ("elia", "BE", (200, "[]")),
    ],
)
def test_no_data_is_a_plain_message_and_no_file(fetch, out, service, zone, reply):
    with pytest.raises(backtest.InputError, match=f"has no .* data for {zone} from 2024-06-01 to 2024-06-30"):
        fetch(service, zone, "2024-06", "2024-06", answer=lambda *_: reply)
    assert not out.parent.exists()


@pytest.mark.parametrize(
    ("service", "zone", "reply", "message"),
    [
        (
            "entsoe",
            "AT",
            (400, acknowledgement("The domain is not valid")),
            "ENTSO-E says: The domain is not valid",
        ),
        ("entsoe", "AT", (200, "<html><body>Maintenance</body></html>"), "a web page"),
        ("energy-charts", "AT", (422, '{"detail": "bad bzn"}'), "422.*bad bzn"),
        (
            "energy-charts",
            "AT",
            (200, '{"unix_seconds": [1717372800], "price": [1, 2]}'),
            "one value for each time",
        ),
        ("energinet", "DK1", (400, "Invalid column"), "400: Invalid column"),
        (
            "energinet",
            "DK1",
            (200, '{"records": [{"HourUTC": "2024-06-03T00:00:00"}]}'),
            'no field "SpotPriceEUR"',
        ),
        ("elia", "BE", (200, '[{"datetime": "2024-06'), "no list of records"),
        ("elia", "BE", (302, "", {"Location": "/elsewhere"}), "302"),
    ],
)
def test_a_reply_that_is_no_data_fails_and_is_not_kept(fetch, out, tmp_path, service, zone, reply, message):
    with pytest.raises(backtest.DownloadError, match=message):
        fetch(service, zone, "2024-06", "2024-06", answer=lambda *_: reply)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("service", "zone"), [("energinet", "DK2"), ("energy-charts", "DE-LU")])
def test_prices_cross_the_change_to_quarter_hours(fetch, server, service, zone):
    frame = fetch(service, zone, "2025-09-29", "2025-10-01", "price")
    moments = times("2025-09-29", "2025-10-01").append(times("2025-10-01", "2025-10-02", "15min"))
    assert_holds(frame, "price [EUR/MWh]", moments)
    assert (frame["end"].iloc[:-1] == frame.index[1:]).all()
    assert len(server.asked) == 2


def test_energinet_imbalance_changes_its_dataset_at_midday(fetch, said):
    frame = fetch("energinet", "DK1", "2025-03-04", "2025-03-04", "imbalance")
    moments = times("2025-03-04", "2025-03-04 12:00").append(times("2025-03-04 12:00", "2025-03-05", "15min"))
    assert_holds(frame, "imbalance [EUR/MWh]", moments, factor=2)
    assert frame.attrs["sources"]["imbalance"]["datasets"] == ["RegulatingBalancePowerdata", "ImbalancePrice"]
    assert said == []


def test_energinets_retired_prices_are_asked_for_once(fetch, server):
    assert len(fetch("energinet", "DK1", "2022-01", "2023-12", "price")) == 17_520
    assert len(server.asked) == 1


def test_energinet_forecasts_wind_as_a_whole(fetch):
    frame = fetch("energinet", "DK1", "2024-06-03", "2024-06-03", ["output", "forecast"])
    assert_holds(frame, "wind [MW]", times("2024-06-03", "2024-06-04"), factor=35)
    assert_holds(frame, "wind_forecast [MW]", times("2024-06-03", "2024-06-04"), factor=6)
    assert frame.attrs["sources"]["wind_forecast"]["published"] == "D-1 18:00"


def test_a_sum_has_a_gap_where_a_part_has_one(fetch, said):
    def lacking(path, query):
        records = json.loads(services.energinet(path, query)[1])["records"]
        records[5]["OffshoreWindPower"] = None
        return 200, json.dumps({"records": records})

    frame = fetch("energinet", "DK1", "2024-06-03", "2024-06-03", "output", lacking)
    assert_holds(frame, "wind [MW]", times("2024-06-03", "2024-06-04").delete(18), factor=35)
    assert '"wind" lacks 1 h of the period, first at 2024-06-03 18:00 Europe/Brussels.' in said


def test_energy_charts_output_is_a_countrys_and_its_forecast_the_day_ahead_one(fetch, server, said):
    frame = fetch("energy-charts", "DK1", "2024-06-03", "2024-06-03")
    assert_holds(frame, "price [EUR/MWh]", times("2024-06-03", "2024-06-04"))
    assert_holds(frame, "solar_forecast [MW]", times("2024-06-03", "2024-06-04", "15min"))
    assert {query.get("country") for _, query in server.asked} == {None, "dk"}
    assert "Output and forecasts are those of the country DK, not of DK1." in said
    assert '"wind" is without wind_offshore, which has no values in this period.' in said


@pytest.mark.parametrize(("zone", "words"), [("AT", "CC BY 4.0"), ("ES", "no external or commercial use")])
def test_the_licence_of_prices_goes_by_zone(fetch, out, zone, words):
    fetch("energy-charts", zone, "2024-06-03", "2024-06-03", "price")
    assert words in backtest.inspect(out).series.loc["price", "source"]


def test_elia_imbalance_goes_from_two_prices_to_one(fetch):
    frame = fetch("elia", "BE", "2024-05-21", "2024-05-22", "imbalance")
    before, after = times("2024-05-21", "2024-05-22", "15min"), times("2024-05-22", "2024-05-23", "15min")
    assert_holds(frame.iloc[:96], "surplus_price [EUR/MWh]", before)
    assert_holds(frame.iloc[:96], "shortfall_price [EUR/MWh]", before, factor=2)
    assert_holds(frame.iloc[96:], "surplus_price [EUR/MWh]", after, factor=3)


def test_elia_wind_is_summed_and_solar_is_not(fetch, said):
    frame = fetch("elia", "BE", "2026-10-25", "2026-10-27", ["output", "forecast"])
    quarters = times("2026-10-25", "2026-10-28", "15min")
    assert_holds(frame, "wind [MW]", quarters, factor=5)
    assert_holds(frame, "wind_forecast [MW]", quarters, factor=10)
    assert_holds(frame, "solar [MW]", quarters.delete(range(100, 104)))
    assert '"solar" lacks 1 h of the period, first at 2026-10-26 00:00 Europe/Brussels.' in said
    assert frame.attrs["sources"]["solar_forecast"]["published"] == "D-1 11:00"


def without(answer, unwanted):
    """A service's answer, with a 404 for some requests."""
    return lambda path, query: (404, "") if unwanted in query.values() else answer(path, query)


@pytest.mark.parametrize(
    ("service", "zone", "series", "answer", "words"),
    [
        (
            "energy-charts",
            "NL",
            "forecast",
            without(services.energy_charts, "wind_offshore"),
            "without wind_offshore_forecast",
        ),
        (
            "energy-charts",
            "NL",
            "forecast",
            without(services.energy_charts, "solar"),
            '"solar_forecast" has no values',
        ),
        (
            "entsoe",
            "BE",
            "output",
            lambda *asked: (200, services.entsoe(*asked)[1].replace("B18", "B04")),
            "without wind_offshore",
        ),
        (
            "elia",
            "BE",
            "output",
            lambda *asked: (
                200,
                json.dumps([r for r in json.loads(services.elia(*asked)[1]) if r["region"] != "E"]),
            ),
            "only 4 of its 5 parts",
        ),
    ],
)
def test_a_part_that_never_comes_is_pointed_out(fetch, said, service, zone, series, answer, words):
    fetch(service, zone, "2024-06-03", "2024-06-03", series, answer)
    assert any(words in line for line in said)


def test_the_last_hour_alone_can_be_asked_for_again(fetch, server):
    def short_at_first(path, query):
        return services.energy_charts(
            path, query | ({"end": "2024-06-03T20:59Z"} if len(server.asked) == 1 else {})
        )

    frame = fetch("energy-charts", "AT", "2024-06-03", "2024-06-03", "price", short_at_first)
    assert_holds(frame, "price [EUR/MWh]", times("2024-06-03", "2024-06-04"))


def test_exaas_quarter_hours_never_pass_for_the_coupled_price(fetch):
    exaa = price_series(period("2024-06-02T22:00Z", "2024-06-03T22:00Z", {1: 99, 2: 98}, "PT15M"))
    with pytest.raises(backtest.InputError, match="has no price data"):
        fetch("entsoe", "AT", "2024-06-03", "2024-06-03", "price", lambda *_: (200, document(exaa)))


@pytest.fixture
def record_with(out):
    """The record of a run that has some downloaded series beside flat ones."""

    def record_with(keys=None, **series):
        flat = flat_market(times("2024-06-01", "2024-06-06")).drop(
            columns=["solar", *series], errors="ignore"
        )
        study = backtest.Study(table("2024-06-03") | {"series": series}, data=out.parent, series=flat)
        return backtest.run(study.replace(keys or {}), strategy=Plan(wind=1)).record

    return record_with


def test_of_several_downloads_the_latest_rule_and_every_source_hold(fetch, out, record_with):
    fetch("entsoe", "NL", "2024-06-03", "2024-06-03", "forecast", out=out.with_name("a.csv"))
    fetch("elia", "BE", "2024-06-04", "2024-06-04", "forecast", out=out.with_name("b.csv"))
    record = record_with(sun={"file": "?.csv", "column": "solar_forecast"})
    assert record["study"]["series"]["sun"]["published"] == "D-1 18:00"
    assert '"sun" joins different areas from its files: NL; BE.' in record["assumptions"]
    backtest.convert(out.with_name("?.csv"), out, column="solar_forecast")
    both = backtest.inspect(out).series.iloc[0]
    assert (both["published"], both["source"].startswith("ENTSO-E and Elia")) == ("D-1 18:00", True)


def test_a_changed_download_loses_its_early_rule(fetch, out, record_with):
    fetch("elia", "BE", "2024-06-03", "2024-06-03", "forecast")
    out.write_text(out.read_text().replace(".0", ".1"))
    record = record_with(sun={"file": out.name, "column": "solar_forecast"})
    assert record["study"]["series"]["sun"]["published"] == "end"
    assert any("has changed since its download" in line for line in record["assumptions"])


def test_a_rule_is_taken_into_the_markets_time(fetch, out, record_with):
    fetch("entsoe", "FI", "2024-06-03", "2024-06-03", "price")
    record = record_with(
        {"market.timezone": "Europe/Helsinki", "market.gate": "13:00"}, price={"file": out.name}
    )
    assert record["study"]["series"]["price"]["published"] == "D-1 14:00"


def test_the_readmes_study_runs_on_its_one_fetch(fetch, out):
    file = ROOT / "data/energinet-dk1.toml"
    line = "wattfolio fetch energinet --zone DK1 --from 2023-01 --to 2024-12 --out data/energinet-dk1.csv"
    assert line in file.read_text(encoding="utf-8")
    assert line in (ROOT / "README.md").read_text(encoding="utf-8")
    fetch("energinet", "DK1", "2023-01", "2024-12", out=out.with_name("energinet-dk1.csv"))
    result = backtest.run(backtest.load_study(file, data=out.parent))
    hours = times("2024-04-01", "2025-01-01")
    assert result.intervals["price"].tolist() == value(hours).tolist()
    assert result.intervals["wind_available_mw"].tolist() == pytest.approx(
        (30 * 30 * value(hours) / 4200).tolist()
    )
    assert result.record["study"]["series"]["wind"]["published"] == "end+1h"
    assert result.record["inputs"][0]["source"]["licence"].startswith("CC BY 4.0, credit Energinet")
    with pytest.raises(
        backtest.InputError, match=r'published at "D-1 18:00".*too early for assets.wind.actual'
    ):
        backtest.run(
            backtest.load_study(file, data=out.parent, overrides={"series.wind.column": "wind_forecast"})
        )
