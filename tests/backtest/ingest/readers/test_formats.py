"""Each publisher's format, in small files with made-up values."""

import datetime as dt
import gzip
import json

import pytest

from tests.files import acknowledgement, document, output_series, period, price_series, workbook, zipped

DAY = "2024-06-02T22:00Z", "2024-06-03T22:00Z"


def quoted(*rows):
    return ['"' + row.replace("|", '","').replace("BZN ", "BZN|") + '"' for row in rows]


@pytest.mark.parametrize("zone", ["CET", "CET/CEST"])
def test_old_entsoe_prices_follow_summer_time(read, zone):
    prices = read(
        quoted(
            f"MTU ({zone})|Day-ahead Price [EUR/MWh]|Currency|BZN AT",
            "27.10.2024 01:00 - 27.10.2024 02:00|1.5|EUR",
            "27.10.2024 02:00 - 27.10.2024 03:00|2.5|EUR",
            "27.10.2024 02:00 - 27.10.2024 03:00|3.5|EUR",
            "27.10.2024 03:00 - 27.10.2024 04:00|4.5|EUR",
            "27.10.2024 04:00 - 27.10.2024 05:00|-|",
        )
    )
    assert (prices.format, prices.titles) == ("ENTSO-E CSV (old)", ["Day-ahead Price [EUR/MWh]"])
    assert (prices.start, prices.minutes, prices.unbroken) == ("2024-10-26 23:00", [60] * 4, True)
    assert (prices.values(), prices.notes) == ([1.5, 2.5, 3.5, 4.5], [])


@pytest.mark.parametrize(("zone", "start"), [("CET", "2024-03-31 00:00"), ("CET/CEST", "2024-03-31 00:00")])
def test_old_entsoe_generation_has_its_zone_in_each_cell(read, zone, start):
    output = read(
        quoted(
            "Area|MTU|Solar  - Actual Aggregated [MW]|Marine - Actual Aggregated [MW]",
            f"BZN AT|31.03.2024 01:00 - 31.03.2024 02:00 ({zone})|1|n/e",
            f"BZN AT|31.03.2024 02:00 - 31.03.2024 03:00 ({zone})||",
            f"BZN AT|31.03.2024 03:00 - 31.03.2024 04:00 ({zone})|3|n/e",
        )
    )
    assert (output.titles, output.values(), output.start, output.unbroken) == (
        ["Solar [MW]"],
        [1, 3],
        start,
        True,
    )


def test_old_entsoe_currency_may_stand_in_the_cells(read, refused):
    lines = quoted(
        "MTU (UTC)|Day-ahead Price [Currency/MWh]",
        "01.02.2017 00:00 - 01.02.2017 01:00|150.5 PLN",
        "01.02.2017 01:00 - 01.02.2017 02:00|140 PLN",
    )
    assert (read(lines).titles, read(lines).values()) == (["Day-ahead Price [PLN/MWh]"], [150.5, 140])
    refused([*lines[:2], lines[2].replace("PLN", "EUR")], "line 3.*not in PLN")


def test_new_entsoe_keeps_the_second_auction_apart(read):
    spans = "03/06/2024 00:00:00 - 03/06/2024 00:15:00", "03/06/2024 00:15:00 - 03/06/2024 00:30:00"
    rows = [f"{span}|BZN AT|Sequence {n}|{price}|" for span in spans for n, price in ((2, 80), (1, 50))]
    prices = read(
        quoted("MTU (EET/EEST)|Area|Sequence|Day-ahead Price (EUR/MWh)|Intraday Period (UTC)", *rows)
    )
    assert prices.titles == ["Day-ahead Price [EUR/MWh]", "Day-ahead Price, Sequence 2 [EUR/MWh]"]
    assert (prices.values(0), prices.values(1), prices.start) == ([50, 50], [80, 80], "2024-06-02 21:00")


def test_new_entsoe_generation_has_a_row_for_each_type(read):
    spans = [
        "26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)",
        "26/10/2025 02:00:00 (CET) - 26/10/2025 02:15:00 (CET)",
    ]
    rows = [
        f"{span}|BZN AT|{kind}|{i + n}"
        for n, kind in ((1, "Solar"), (5, "Wind Onshore"))
        for i, span in enumerate(spans)
    ]
    output = read(quoted("MTU (CET/CEST)|Area|Production Type|Generation (MW)", *rows))
    assert (output.titles, output.values(1)) == (["Solar [MW]", "Wind Onshore [MW]"], [5, 6])
    assert (output.start, output.minutes, output.unbroken) == ("2025-10-26 00:45", [15, 15], True)


def test_curve_a03_holds_each_value_and_never_past_its_period(read):
    later = period("2024-06-04T22:00Z", "2024-06-05T22:00Z", {1: 70})
    prices = read(document(price_series(period(*DAY, {1: 50, 4: 60, 22: 40})), price_series(later)))
    assert prices.values() == [50] * 3 + [60] * 18 + [40] * 3 + [70] * 24
    assert prices.frame.loc["2024-06-03 22:00Z":"2024-06-04 21:00Z"].empty


def test_curve_a01_leaves_an_omitted_point_missing(read):
    assert read(document(price_series(period(*DAY, {1: 50, 3: 60}), "A01"))).values() == [50, None, 60]


@pytest.mark.parametrize(
    "other",
    [
        price_series(period(*DAY, {1: 80}), sequence=2),
        price_series(period(*DAY, {1: 80}, "PT15M"), sequence=2),
        price_series(period(*DAY, {1: 80}, "PT15M")),
        price_series(period(*DAY, {1: 80}), contract="A07"),
        price_series(period(*DAY, {1: 50})),
    ],
)
def test_another_auction_does_not_pass_for_the_price(read, other):
    prices = read(document(other, price_series(period(*DAY, {1: 50}), sequence=1)))
    assert (prices.titles[0], prices.values()) == ("Day-ahead Price [EUR/MWh]", [50] * 24)


def test_consumption_is_not_generation(read):
    series = [
        output_series(period(*DAY, {1: mw}, tag="quantity"), "B16", way)
        for mw, way in ((2, "out"), (9, "in"))
    ]
    output = read(document(*series, kind="A75", head="<process.processType>A16</process.processType>"))
    assert (output.titles, output.values()) == (["Solar [MW]", "Solar, Consumption [MW]"], [9] * 24)


def test_final_imbalance_prices_replace_intermediate_ones(read):
    def imbalance(status, end, price):
        long = "<imbalance_Price.category>A04</imbalance_Price.category>"
        points = period("2024-06-03T00:00Z", end, {1: price}, "PT15M", "imbalance_Price.amount", long)
        head = f"<docStatus><value>{status}</value></docStatus>"
        return document(price_series(points, currency="CZK"), kind="A85", head=head)

    prices = read(
        zipped(a=imbalance("A01", "2024-06-03T01:00Z", 10), b=imbalance("A02", "2024-06-03T00:30Z", 20))
    )
    assert (prices.titles, prices.values()) == (["+ Imbalance Price [CZK/MWh]"], [20, 20, 10, 10])


@pytest.mark.parametrize(
    "pack",
    [
        lambda text: zipped(**{"a/prices.xml": text, "__MACOSX/._prices.xml": "\0", "README.txt": "Hello"}),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace('"1.0"', '"1.0" encoding="UTF-16"').encode("utf-16"),
        lambda text: (
            text.replace("<", "<p:").replace("<p:/", "</p:").replace("<p:?", "<?").replace("xmlns", "xmlns:p")
        ),
    ],
)
def test_a_document_reads_alike_however_it_is_packed(read, pack):
    assert read(pack(document(price_series(period(*DAY, {1: 50, 24: 7}))))).values() == [50] * 23 + [7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document(price_series(period(*DAY, {25: 1}))), "outside its period"),
        (document(price_series(period(*DAY, {1: "1,5"}))), "no whole ENTSO-E document"),
        (document(price_series(period(*DAY, {1: 1}, "P1D"))), "resolution"),
        (document(price_series(period(*DAY, {1: 1}), "A05")), "curve type A05"),
        (document(price_series(period(*DAY, {1: 1})))[:-9], "no whole ENTSO-E document"),
        (document(*(price_series(period(*DAY, {1: price})) for price in (1, 2))), "two values"),
        (document(), "holds no values"),
        (acknowledgement("No matching data found"), "No matching data found"),
        ("<svg><g/></svg>", 'kind "svg"'),
        ("<html><body>Please log in</body></html>", "a web page"),
    ],
)
def test_a_bad_document_is_refused(refused, content, message):
    refused(content, message)


def test_german_smard_turns_energy_into_power(read):
    output = read(
        [
            "\ufeffDatum von;Datum bis;Wind Onshore [MWh] Originalauflösungen;Kernenergie [MWh] "
            "Originalauflösungen",
            "31.03.2024 01:30;31.03.2024 01:45;1.250;-",
            "31.03.2024 01:45;30.03.2024 02:00;1.500;-",
            "31.03.2024 03:00;31.03.2024 03:15;750;-",
        ]
    )
    assert (output.format, output.titles, output.values()) == (
        "SMARD",
        ["Wind Onshore [MW]"],
        [5000, 6000, 3000],
    )
    assert (output.start, output.minutes, output.unbroken) == ("2024-03-31 00:30", [15] * 3, True)
    assert output.says("line 3 (31.03.2024 01:45) has a wrong end")


@pytest.mark.parametrize(
    "lines",
    [
        ["Date;Time of day;Wind onshore[MWh]", "Jul 1, 2020;11:45 AM;1,250", "Jul 1, 2020;12:00 PM;2"],
        [
            "Start date;End date;Wind onshore [MWh] Calculated resolutions",
            "Jul 1, 2020 11:45 AM;Jul 1, 2020 12:00 PM;1,250.00",
            "Jul 1, 2020 12:00 PM;Jul 1, 2020 12:15 PM;2.00",
        ],
        ["Datum;Uhrzeit;Wind Onshore[MWh]", "01.07.2020;11:45;1.250", "01.07.2020;12:00;2"],
        [
            "Datum;Anfang;Ende;Wind Onshore [MWh] Originalauflösungen",
            "01.07.2020;11:45;12:00;1.250",
            "01.07.2020;12:00;12:15;2",
        ],
    ],
)
def test_smard_in_its_other_layouts(read, lines):
    output = read(lines)
    assert (output.format, output.start, output.values()) == ("SMARD", "2020-07-01 09:45", [5000, 8])


def test_anyones_datum_and_uhrzeit_are_not_taken_for_smard(refused):
    refused(["Datum;Uhrzeit;Park [MWh]", "01.07.2020;11:45;1", "01.07.2020;12:00;2"], "names no time zone")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "\ufeff\ufeffZeit von [CET/CEST];Zeit bis [CET/CEST];Preis MC Auktion [EUR/MWh]",
            "26.10.2025 {};26.10.2025 {};{},5",
        ),
        (
            "Time from [CET/CEST],Time to [CET/CEST],Price MC Auction [EUR/MWh]",
            "2025-10-26 {},2025-10-26 {},{}.5",
        ),
    ],
)
def test_apg_letters_the_repeated_hour(read, header, row):
    prices = read([header, row.format("2B:00:00", "03:00:00", 2), row.format("2A:00:00", "2B:00:00", 1)])
    assert (prices.format, prices.start, prices.minutes, prices.values()) == (
        "APG",
        "2025-10-26 00:00",
        [60, 60],
        [1.5, 2.5],
    )


def test_awattar(read):
    row = {
        "start_timestamp": 1717372800000,
        "end_timestamp": 1717373700000,
        "marketprice": 1.234,
        "unit": "Eur/MWh",
    }
    prices = read(json.dumps({"object": "list", "data": [row]}))
    assert (prices.format, prices.titles, prices.values()) == ("aWATTar", ["marketprice [EUR/MWh]"], [1.234])
    assert (prices.start, prices.minutes) == ("2024-06-03 00:00", [15])


def test_energinet_has_a_series_for_each_area_and_currency(read):
    rows = [f"2024-10-27 0{h}:00;2024-10-27 02:00;DK{n};7,5;{n}{h},25" for h in (1, 0) for n in (1, 2)]
    prices = read(["HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR", *rows], column="DK2, SpotPriceEUR")
    assert (prices.format, prices.start, prices.values()) == ("Energinet", "2024-10-27 00:00", [20.25, 21.25])


def test_energinet_forecasts_are_timed_by_delivery_and_not_by_issue(read):
    records = [
        {"TimestampUTC": "2024-06-02T16:00:00", "HourUTC": f"2024-06-03T0{h}:00:00", "PriceArea": "DK1"}
        | {"ForecastType": kind, "ForecastDayAhead": h + mw}
        for h in (0, 1)
        for kind, mw in (("Solar", 1), ("Onshore Wind", 10))
    ]
    output = read(json.dumps({"total": 4, "records": records}))
    assert (output.titles[1], output.values(1)) == ("Onshore Wind, ForecastDayAhead [MW]", [10, 11])
    assert output.start == "2024-06-03 00:00"


def test_energy_charts_goes_by_each_rows_offset(read, refused):
    lines = [
        '"Licence: CC BY 4.0, from somewhere",,',
        "Date (GMT+1),Solar,Day Ahead Auction (AT)",
        ',Power (GW),"Price (EUR/MWh, EUR/tCO2)"',
        "2024-06-03T02:00+02:00,1.5,10",
        "2024-06-03T03:00+02:00,2,20",
    ]
    table = read(lines)
    assert (table.format, table.titles) == (
        "Energy-Charts",
        ["Solar [MW]", "Day Ahead Auction (AT) [EUR/MWh]"],
    )
    assert (table.start, table.values()) == ("2024-06-03 00:00", [1500, 2000])
    refused([line.replace("+02:00", "") for line in lines], "names no time zone")


@pytest.mark.parametrize(
    ("body", "titles"),
    [
        ({"price": [1, None, 3], "unit": "EUR / MWh"}, ["price [EUR/MWh]"]),
        (
            {"forecast_values": [1, None, 3], "production_type": "solar", "forecast_type": "day-ahead"},
            ["solar, day-ahead [MW]"],
        ),
        (
            {
                "production_types": [
                    {"name": "Solar", "data": [1, None, 3]},
                    {"name": "Renewable share", "data": [5] * 3},
                ]
            },
            ["Solar [MW]", "Renewable share [p.u.]"],
        ),
    ],
)
def test_energy_charts_json(read, body, titles):
    table = read(json.dumps({"unix_seconds": [1717372800, 1717376400, 1717380000]} | body))
    assert (table.titles, table.values(), table.start) == (titles, [1, None, 3], "2024-06-03 00:00")


def test_energy_charts_json_of_the_second_version(read):
    rows = [{"timestamp": f"2024-06-03T0{h}:00:00+02:00", "values": {"solar": h}} for h in (2, 3)]
    table = read(json.dumps({"unit": "GW", "series": [{"id": "solar"}], "data": rows}))
    assert (table.titles, table.values(), table.start) == (["solar [MW]"], [2000, 3000], "2024-06-03 00:00")


def test_elia_has_decimal_points_between_semicolons(read):
    prices = read(
        [
            "DateTime;Quality status;Resolution code;System imbalance;Positive imbalance price",
            "2023-05-23T05:30:00+02:00;Not Validated;PT15M;-63.323;106.789",
            "2023-05-23T05:00:00+02:00;Validated;PT15M;1.500;4.250",
        ]
    )
    assert prices.titles == ["System imbalance [MW]", "Positive imbalance price [EUR/MWh]"]
    assert (prices.values(1), prices.minutes, prices.start) == ([4.25, 106.789], [15, 15], "2023-05-23 03:00")


def test_renewables_ninja_is_in_utc_and_kw(read):
    output = read(
        [
            "# Renewables.ninja Wind (Point API)",
            "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW",
            '# {"params": {"capacity": "2000", "height": "80"}}',
            "time,local_time,electricity",
            "2014-07-01 00:00,2014-07-01 02:00,500",
            "2014-07-01 01:00,2014-07-01 03:00,1500",
        ]
    )
    assert (output.titles, output.values(), output.start) == (
        ["electricity [MW]"],
        [0.5, 1.5],
        "2014-07-01 00:00",
    )
    assert output.says("no commercial use")


def test_opsd_units_follow_from_the_names(read):
    names = "AT_price_day_ahead", "GB_GBN_price_day_ahead", "DE_solar_profile", "DE_solar_generation_actual"
    rows = [f"2018-01-01T0{h}:00:00Z,2018-01-01T0{h + 1}:00:00+0100,1,2,0.5,4" for h in (0, 1)]
    titles = read([f"utc_timestamp,cet_cest_timestamp,{','.join(names)}", *rows]).titles
    assert titles == [
        f"{name} [{unit}]" for name, unit in zip(names, ("EUR/MWh", "GBP/MWh", "p.u.", "MW"), strict=True)
    ]


def elspot(days):
    hours = [f"{h:02}\xa0-\xa0{(h + 1) % 24:02}" for h in range(24)]
    rows = [[day, hour, f"{n},5"] for n, day in enumerate(days) for hour in hours]
    return [["Elspot Prices in NOK/MWh"], ["Data was last updated 06-01-2023"], ["", "Hours", "Oslo"], *rows]


def test_nord_pool_dates_that_a_spreadsheet_swapped_are_mended(read):
    prices = read(workbook(prices=elspot([dt.date(2022, 11, 2), dt.date(2022, 12, 2), "13-02-2022"])))
    assert (prices.format, prices.titles, prices.start) == (
        "Nord Pool",
        ["Oslo [NOK/MWh]"],
        "2022-02-10 23:00",
    )
    assert (prices.values(), prices.unbroken) == ([0.5] * 24 + [1.5] * 24 + [2.5] * 24, True)
    assert prices.says("swapped day and month in the dates of 48 rows")


def test_swapped_dates_alone_are_refused_and_right_ones_are_kept(read, refused):
    swapped = workbook(prices=elspot([dt.date(2022, 3, 2), dt.date(2022, 4, 2)]))
    refused(swapped, 'day and month swapped.*dates to "year-first"')
    assert read(swapped, dates="year-first").start == "2022-03-01 23:00"
    assert read(workbook(prices=elspot([dt.date(2022, 2, 12), "13-02-2022"]))).notes == []


def test_nord_pool_as_the_html_that_it_calls_xls(read):
    rows = (
        "".join(f"<td>{cell}</td>" for cell in row).replace("\xa0", "&nbsp;")
        for row in elspot(["01-02-2022"])
    )
    prices = read(f"<html><body><table><tr>{'</tr><tr>'.join(rows)}</tr></table></body></html>")
    assert (prices.start, prices.values()) == ("2022-01-31 23:00", [0.5] * 24)


def test_embers_averages_are_refused(refused):
    refused(
        ["Country,ISO3 Code,Date,Price (EUR/MWhe)", "Malta,MLT,01/01/2015,1", "Malta,MLT,01/02/2015,2"],
        "monthly",
    )


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_energinet_in_another_letter_case_is_still_in_utc(read, case):
    rows = [f"2024-11-06 2{h}:00;2024-11-06 2{h + 1}:00;DK1;1,5" for h in (1, 2)]
    assert read([case("HourUTC;HourDK;PriceArea;SpotPriceEUR"), *rows]).start == "2024-11-06 21:00"


def test_a_publishers_zone_is_not_that_of_another_column(refused):
    rows = [f"2014-07-01 0{h}:00,2014-07-01 0{h + 2}:00,1" for h in (0, 1)]
    refused(
        ["# Renewables.ninja", "time,local_time,electricity", *rows], "Set timezone", time_column="local_time"
    )
